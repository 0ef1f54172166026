/* The lock file, and what stands in for it where there is none. */

#ifdef _WIN32

int lmv_locks_belong_to_files(void) { return 1; }

void lmv_mark_byte(mdb_filehandle_t file, uint64_t byte) { (void)file, (void)byte; }

int lmv_bytes_holder(mdb_filehandle_t file, uint64_t first, uint64_t count) {
  (void)file, (void)first, (void)count;
  return LMV_NOBODY;
}

int lmv_lock_file_holder(const char* path) {
  (void)path;
  return LMV_NOBODY;
}

#else

void lmv_mark_byte(mdb_filehandle_t file, uint64_t byte) {
  struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
  fcntl(file, F_SETLK, &lock);
}

int lmv_bytes_holder(mdb_filehandle_t file, uint64_t first, uint64_t count) {
  struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = first, .l_len = count};
  /* A count of 0 would mean the rest of the file. */
  const int asked = count > 0 && fcntl(file, F_GETLK, &lock) == 0;
  return asked && lock.l_type != F_UNLCK ? lock.l_pid : LMV_NOBODY;
}

int lmv_lock_file_holder(const char* path) {
  const int file = open(path, O_RDONLY, 0);
  const int holder = file < 0 ? LMV_NOBODY : lmv_bytes_holder(file, 0, 1);
  if (file >= 0) close(file);
  return holder;
}

#endif

int lmv_lock_file(MDB_env* env, mdb_filehandle_t* file) {
  *file = env->me_lfd;
  return env->me_txns != NULL;
}

int lmv_claim_reader_id(MDB_env* env, int id) {
#ifndef _WIN32
  MDB_reader* slots = env->me_txns->mti_readers;
  mdb_mutexref_t readers = env->me_rmutex;
  unsigned i;
  int rc = mdb_reader_pid(env, Pidset, id);
  if (rc != 0) return rc;
  env->me_pid = id;
  env->me_live_reader = 1;
  /* Slots under this id are those of a dead process, which would now pass for alive. */
  if (LOCK_MUTEX(rc, env, readers)) return rc;
  for (i = 0; i < env->me_txns->mti_numreaders; i++) {
    if (slots[i].mr_pid == id) slots[i].mr_pid = 0;
  }
  UNLOCK_MUTEX(readers);
#else
  (void)env, (void)id;
#endif
  return 0;
}

void lmv_env_close(MDB_env* env) {
  /* LMDB would free every slot that has this process's id, whichever env it belongs to. */
  env->me_close_readers = 0;
  mdb_env_close(env);
}

size_t lmv_last_txn_id(MDB_env* env) { return mdb_env_pick_meta(env)->mm_txnid; }

size_t lmv_commits_past_lock(MDB_env* env) {
  const size_t in_file = lmv_last_txn_id(env);
  size_t in_table;
  /* A commit goes to the file first. */
#ifdef _MSC_VER
  MemoryBarrier();
#else
  __atomic_thread_fence(__ATOMIC_ACQUIRE);
#endif
  in_table = env->me_txns ? env->me_txns->mti_txnid : in_file;
  return in_file > in_table ? in_file - in_table : 0;
}

void lmv_txn_give_up_slot(MDB_txn* txn) {
  MDB_reader* slot = txn->mt_u.reader;
  if (!slot) return;
  slot->mr_txnid = (txnid_t)-1;
  slot->mr_pid = 0;
  txn->mt_u.reader = NULL;
}

void lmv_txn_go_back(MDB_txn* txn, size_t id) {
  const MDB_meta* meta = txn->mt_env->me_metas[id & 1];
  txn->mt_txnid = id;
  txn->mt_next_pgno = meta->mm_last_pg + 1;
  memcpy(txn->mt_dbs, meta->mm_dbs, sizeof meta->mm_dbs);
}

void lmv_hold_pages(MDB_env* env, size_t* snapshot) { env->me_userctx = snapshot; }
