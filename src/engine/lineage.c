/* A number in bytes of the first meta page that LMDB leaves unused. Commits and plain copies keep
 * it. A compacting copy, which restarts the transaction ids, clears it. */

enum { LMV_LINEAGE_OFFSET = 248 };

typedef char lmv_lineage_is_past_meta[LMV_LINEAGE_OFFSET >= PAGEHDRSZ + sizeof(MDB_meta) ? 1 : -1];

uint64_t lmv_lineage(MDB_txn* txn) {
  uint64_t lineage;
  memcpy(&lineage, txn->mt_env->me_map + LMV_LINEAGE_OFFSET, sizeof lineage);
  return lineage;
}

int lmv_set_lineage(MDB_txn* txn, uint64_t lineage) {
  MDB_env* env = txn->mt_env;
  if (!(env->me_flags & MDB_WRITEMAP))
    return lmv_write_at(env, &lineage, sizeof lineage, LMV_LINEAGE_OFFSET);
  memcpy(env->me_map + LMV_LINEAGE_OFFSET, &lineage, sizeof lineage);
  return 0;
}
