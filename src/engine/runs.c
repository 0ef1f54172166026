/* A disk syncs pages that lie in a row in about half the time of scattered ones, and LMDB takes the
 * lowest free page wherever it lies. So after a sizeable commit the next takes its pages from runs,
 * and for want of one from the file's end, until SPARE_PAGES are left free between the runs.
 *
 * This only chooses among pages that LMDB has found to be free, as it does itself for a long value.
 */

#ifdef LMV_PLACES_RUNS

enum {
  LMV_SPARE_PAGES = 512,
  LMV_GOOD_RUN = 64,
  /* Of the lowest free pages, how many are looked at. Taking one moves all that lie below it. */
  LMV_RUN_WINDOW = 1024,
  /* A smaller commit gains little, and a larger one uses up the runs anyway. */
  LMV_FEWEST_FOR_RUNS = 32,
  LMV_MOST_FOR_RUNS = 1024
};

static int lmv_seeks_run(MDB_cursor* cursor) {
  MDB_txn* txn = cursor->mc_txn;
  /* Saving the free list must come to an end, so it keeps to LMDB's own choice. */
  return txn->mt_env->me_seeks_runs && cursor->mc_dbi != FREE_DBI &&
         lmv_dirty_pages(txn) < LMV_MOST_FOR_RUNS &&
         txn->mt_next_pgno + LMV_SPARE_PAGES < txn->mt_env->me_maxpg;
}

/* An index into the free pages, which descend from index 1. 0 asks for more of them. */
static unsigned lmv_pick_page(MDB_env* env) {
  pgno_t* pages = env->me_pghead;
  const unsigned count = pages ? (unsigned)pages[0] : 0;
  const unsigned stop = count > LMV_RUN_WINDOW ? count - LMV_RUN_WINDOW : 0;
  unsigned i, best, longest = 0;
  if (count == 0) return 0;
  best = mdb_midl_search(pages, env->me_run_next);
  if (best <= stop || best > count || pages[best] != env->me_run_next) {
    for (i = count; i > stop && longest < LMV_GOOD_RUN;) {
      const unsigned start = i--;
      while (i > stop && pages[i] == pages[i + 1] + 1) i--;
      if (start - i > longest) longest = start - i, best = start;
    }
    if (longest < LMV_GOOD_RUN && count < LMV_SPARE_PAGES) return 0;
  }
  env->me_run_next = pages[best] + 1;
  return best;
}

int lmv_commit(MDB_txn* txn) {
  MDB_env* env = txn->mt_env;
  const int gains = lmv_dirty_pages(txn) >= LMV_FEWEST_FOR_RUNS && !(env->me_flags & MDB_NOSYNC);
  const int rc = mdb_txn_commit(txn);
  /* After a failure the disk may be full, and the next commit must use what the file has. */
  env->me_seeks_runs = gains && rc == 0;
  return rc;
}

#else

int lmv_commit(MDB_txn* txn) { return mdb_txn_commit(txn); }

#endif
