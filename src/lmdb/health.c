/* Checks on transactions and files that lmdb.h has no call for. */

int lmv_txn_failed(MDB_txn* txn) { return (txn->mt_flags & MDB_TXN_ERROR) != 0; }

int lmv_txn_is_latest(MDB_txn* txn) {
  MDB_txninfo* table = txn->mt_env->me_txns;
  return !table || table->mti_txnid == txn->mt_txnid;
}

int lmv_repair_lock_file(MDB_env* env) {
  MDB_txninfo* table = env->me_txns;
  mdb_mutexref_t writers;
  int rc;
  /* The id is left at 0 when the first opener fails or dies while a second one waits for it. */
  if (!table || table->mti_txnid != 0 || mdb_env_pick_meta(env)->mm_txnid == 0) return 0;
  writers = env->me_wmutex;
  if (LOCK_MUTEX(rc, env, writers)) return rc;
  table->mti_txnid = mdb_env_pick_meta(env)->mm_txnid;
  UNLOCK_MUTEX(writers);
  return 0;
}

int lmv_check_tail(MDB_txn* txn, size_t file_bytes) {
  const pgno_t present = file_bytes / txn->mt_env->me_psize;
  const char* file_end = txn->mt_env->me_map + file_bytes;
  pgno_t missing;
  MDB_cursor free_list;
  MDB_val key, pages;
  if (present >= txn->mt_next_pgno) return 0;
  missing = txn->mt_next_pgno - present;

  /* From here LMDB reports a page past the end as not found, where reading it would be SIGBUS. */
  txn->mt_next_pgno = present;
  mdb_cursor_init(&free_list, txn, FREE_DBI, NULL);
  while (mdb_cursor_get(&free_list, &key, &pages, MDB_NEXT) == 0) {
    const char* list = pages.mv_data;
    pgno_t count, page, i;
    if (pages.mv_size < sizeof count || list + pages.mv_size > file_end) return MDB_CORRUPTED;
    memcpy(&count, list, sizeof count);
    for (i = 1; i <= count && (i + 1) * sizeof page <= pages.mv_size; i++) {
      memcpy(&page, list + i * sizeof page, sizeof page);
      if (page >= present) missing--;
    }
  }
  return missing == 0 && !lmv_txn_failed(txn) ? 0 : MDB_CORRUPTED;
}

int lmv_txn_has_changes(MDB_txn* txn) {
  return txn->mt_u.dirty_list[0].mid != 0 || txn->mt_flags & (MDB_TXN_DIRTY | MDB_TXN_SPILLS);
}

void lmv_txn_spoil(MDB_txn* txn) { txn->mt_flags |= MDB_TXN_ERROR; }
