/* LMDB holds a write transaction's pages in memory until there are 131,072 of them. */

size_t lmv_dirty_pages(MDB_txn* txn) { return txn->mt_u.dirty_list[0].mid; }

int lmv_spill(MDB_txn* txn) {
  /* LMDB spills to make room for a value, so ask for room for one that needs every page. */
  MDB_val key = {0, NULL}, value = {(size_t)MDB_IDL_UM_MAX * txn->mt_env->me_psize, NULL};
  MDB_cursor cursor;
  MDB_xcursor duplicates;
  mdb_cursor_init(&cursor, txn, MAIN_DBI, &duplicates);
  return mdb_page_spill(&cursor, &key, &value);
}
