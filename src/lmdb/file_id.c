/* A number in bytes of the first meta page that LMDB leaves unused. Commits and plain copies keep
 * it. A compacting copy, which restarts the transaction ids, clears it. */

enum { LMV_FILE_ID_OFFSET = 248 };

typedef char lmv_file_id_is_past_meta[LMV_FILE_ID_OFFSET >= PAGEHDRSZ + sizeof(MDB_meta) ? 1 : -1];

uint64_t lmv_file_id(MDB_txn* txn) {
  uint64_t file_id;
  memcpy(&file_id, txn->mt_env->me_map + LMV_FILE_ID_OFFSET, sizeof file_id);
  return file_id;
}

int lmv_set_file_id(MDB_txn* txn, uint64_t file_id) {
  MDB_env* env = txn->mt_env;
  if (!(env->me_flags & MDB_WRITEMAP))
    return lmv_write_at(env, &file_id, sizeof file_id, LMV_FILE_ID_OFFSET);
  memcpy(env->me_map + LMV_FILE_ID_OFFSET, &file_id, sizeof file_id);
  return 0;
}
