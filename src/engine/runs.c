/* A disk syncs pages that lie in a row in about half the time of scattered ones, and LMDB takes the
 * lowest free page wherever it lies. So after a sizeable commit the next takes its pages from runs,
 * and for want of one from the file's end, until LMV_SPARE_PAGES are left free between the runs.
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
  LMV_MOST_FOR_RUNS = 512
};

static int lmv_seeks_run(MDB_cursor* cursor) {
  MDB_txn* txn = cursor->mc_txn;
  /* Saving the free list must come to an end, so it keeps to LMDB's own choice. */
  return txn->mt_env->me_seeks_runs && cursor->mc_dbi != FREE_DBI &&
         lmv_dirty_pages(txn) < LMV_MOST_FOR_RUNS &&
         txn->mt_next_pgno + LMV_SPARE_PAGES < txn->mt_env->me_maxpg;
}

/* Whether the disk has given the file its next page. A commit that could do with the free pages
 * must not fail for want of one. */
static int lmv_secure_next_page(MDB_txn* txn) {
  MDB_env* env = txn->mt_env;
  const off_t page = env->me_psize;
  if (txn->mt_next_pgno < env->me_run_secured) return 1;
  if (fallocate(env->me_fd, 0, (off_t)txn->mt_next_pgno * page, LMV_GOOD_RUN * page) != 0) return 0;
  env->me_run_secured = txn->mt_next_pgno + LMV_GOOD_RUN;
  return 1;
}

/* Whether the next free pages to be fetched are many, as a long value leaves. While LMDB would not
 * need them, they must stay whole for another. */
static int lmv_many_come_next(MDB_txn* txn) {
  txnid_t id = txn->mt_env->me_pglast + 1;
  MDB_val key = {sizeof id, &id}, list;
  MDB_cursor cursor;
  mdb_cursor_init(&cursor, txn, FREE_DBI, NULL);
  return mdb_cursor_get(&cursor, &key, &list, MDB_SET_RANGE) == 0 &&
         list.mv_size > LMV_MOST_FOR_RUNS * sizeof(pgno_t);
}

/* An index into the free pages, which descend from index 1. 0 asks for more of them, or else for
 * the file's next page. */
static unsigned lmv_pick_page(MDB_txn* txn) {
  MDB_env* env = txn->mt_env;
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
    if (longest < LMV_GOOD_RUN && count < LMV_SPARE_PAGES) {
      if (!lmv_many_come_next(txn) && lmv_secure_next_page(txn)) return 0;
      env->me_seeks_runs = 0;
    }
  }
  env->me_run_next = pages[best] + 1;
  return best;
}

void lmv_plan_runs(MDB_txn* txn, int may_spare) {
  MDB_env* env = txn->mt_env;
  /* A writable map needs room on the disk well past the last page, which is not secured here. */
  env->me_seeks_runs = may_spare && lmv_dirty_pages(txn) >= LMV_FEWEST_FOR_RUNS &&
                       !(env->me_flags & (MDB_NOSYNC | MDB_WRITEMAP));
}

#else

void lmv_plan_runs(MDB_txn* txn, int may_spare) { (void)txn, (void)may_spare; }

#endif
