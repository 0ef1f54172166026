/* What a failed sync leaves behind: a byte for each kind of loss, in the part of the first meta
 * page that LMDB does not use. src/store/env/durability.h says why. */

enum { LMV_LOSS_OFFSET = 256, LMV_REWRITE_STEP = 1 << 20 };

static int lmv_write_at(MDB_env* env, const void* bytes, size_t size, uint64_t offset) {
#ifdef _WIN32
  OVERLAPPED place = {0};
  DWORD written;
  place.Offset = (DWORD)offset;
  place.OffsetHigh = (DWORD)(offset >> 32);
  if (!WriteFile(env->me_fd, bytes, (DWORD)size, &written, &place)) return ErrCode();
#else
  const ssize_t written = pwrite(env->me_fd, bytes, size, (off_t)offset);
  if (written < 0) return ErrCode();
#endif
  return (size_t)written == size ? 0 : ENOSPC;
}

lmv_commit_fault lmv_take_commit_fault(MDB_env* env) {
  const int in_sync = env->me_sync_failed;
  env->me_sync_failed = 0;
  return env->me_flags & MDB_FATAL_ERROR ? LMV_IN_META_PAGE
         : in_sync                       ? LMV_IN_SYNC
                                         : LMV_BEFORE_SYNC;
}

int lmv_note_loss(MDB_env* env, lmv_loss loss) {
  return lmv_write_at(env, "\1", 1, LMV_LOSS_OFFSET + (loss == LMV_ANY_PAGES));
}

lmv_loss lmv_noted_loss(MDB_env* env) {
  const char* note = env->me_map + LMV_LOSS_OFFSET;
  return note[1] ? LMV_ANY_PAGES : note[0] ? LMV_META_PAGES : LMV_NO_LOSS;
}

int lmv_rewrite_lost_pages(MDB_env* env) {
  const size_t used =
      lmv_noted_loss(env) == LMV_ANY_PAGES ? lmv_committed_bytes(env) : NUM_METAS * env->me_psize;
  char* copy = malloc(LMV_REWRITE_STEP);
  size_t end = 0, at, size;
  int rc = copy ? mdb_fsize(env->me_fd, &end) : ENOMEM;
  /* A file can end before its last pages, if those are free. */
  if (end > used) end = used;
  for (at = 0; rc == 0 && at < end; at += size) {
    size = end - at < LMV_REWRITE_STEP ? end - at : LMV_REWRITE_STEP;
    rc = lmv_write_at(env, memcpy(copy, env->me_map + at, size), size, at);
  }
  free(copy);
  return rc;
}

int lmv_clear_loss(MDB_env* env) { return lmv_write_at(env, "\0", 2, LMV_LOSS_OFFSET); }
