/* LMDB holds a transaction's pages in memory until it commits. Those that appends have filled are
 * done with, so writing them at once lets a load reuse a few buffers, and the disk work meanwhile.
 */

size_t lmv_dirty_pages(MDB_txn* txn) { return txn->mt_u.dirty_list[0].mid; }

int lmv_should_write_behind(MDB_txn* txn, size_t appended_pages) {
  enum { FEWEST = 256, MOST = MDB_IDL_UM_MAX / 8 };
  /* LMDB sorts the list of written pages each time, so the steps grow with it. */
  const size_t step = txn->mt_spill_pgs ? txn->mt_spill_pgs[0] / 16 : 0;
  if (txn->mt_parent || txn->mt_flags & MDB_TXN_WRITEMAP) return 0;
  if (appended_pages < FEWEST || (appended_pages < step && appended_pages < MOST)) return 0;
  /* These pages may be those of a commit that the lock file has missed. Ours will be refused. */
  if (lmv_commits_past_lock(txn->mt_env) > 0) return 0;
  /* Other pages would go too, and may have to be read back. */
  return 4 * appended_pages >= 3 * lmv_dirty_pages(txn);
}

int lmv_write_behind(MDB_cursor* cursor) {
  MDB_txn* txn = cursor->mc_txn;
  const unsigned room = txn->mt_dirty_room;
  int rc;
  /* With no room left, LMDB spills pages, and counts each as room. */
  txn->mt_dirty_room = 0;
  rc = mdb_page_spill(cursor, NULL, NULL);
  txn->mt_dirty_room += room;
  return rc;
}
