/* Backups of a snapshot that the caller holds. mdb_env_copyfd2 takes its own, and keeps the write
 * lock until the target has taken the first two pages. */

/* A commit lies on the page of its id's parity. */
static txnid_t lmv_id_for_page(MDB_txn* txn, pgno_t number) {
  return txn->mt_txnid - (txn->mt_txnid > 0 && (txn->mt_txnid & 1) != number);
}

/* The meta pages of a file that has this snapshot and no other. */
static void lmv_fill_meta_pages(MDB_txn* txn, char* pages) {
  MDB_env* env = txn->mt_env;
  pgno_t number;
  for (number = 0; number < NUM_METAS; number++) {
    MDB_page* page = (MDB_page*)(pages + number * env->me_psize);
    MDB_meta* meta = METADATA(page);
    page->mp_pgno = number;
    page->mp_flags = P_META;
    meta->mm_magic = MDB_MAGIC;
    meta->mm_version = MDB_DATA_VERSION;
    meta->mm_mapsize = lmv_size_for_data(lmv_txn_bytes(txn));
    memcpy(meta->mm_dbs, txn->mt_dbs, sizeof meta->mm_dbs);
    meta->mm_last_pg = txn->mt_next_pgno - 1;
    meta->mm_txnid = lmv_id_for_page(txn, number);
  }
  memcpy(pages + LMV_FILE_ID_OFFSET, env->me_map + LMV_FILE_ID_OFFSET, sizeof(uint64_t));
}

/* Gives a compacted copy, whose commit is on the second page, the file id and the transaction id of
 * its source.
 */
static void lmv_keep_file_id(MDB_txn* txn, char* meta_pages) {
  MDB_meta* first = METADATA(meta_pages);
  MDB_meta* second = METADATA(meta_pages + txn->mt_env->me_psize);
  const uint64_t file_id = lmv_file_id(txn);
  if (file_id == 0) return;
  *first = *second;
  first->mm_txnid = lmv_id_for_page(txn, 0);
  second->mm_txnid = lmv_id_for_page(txn, 1);
  memcpy(meta_pages + LMV_FILE_ID_OFFSET, &file_id, sizeof file_id);
}

static int lmv_write_all(HANDLE target, const char* bytes, size_t size) {
  while (size > 0) {
    const size_t part = size < MAX_WRITE ? size : MAX_WRITE;
#ifdef _WIN32
    DWORD written;
    if (!WriteFile(target, bytes, (DWORD)part, &written, NULL)) return ErrCode();
#else
    const ssize_t written = write(target, bytes, part);
    if (written < 0) return ErrCode();
#endif
    if (written == 0) return EIO;
    bytes += written;
    size -= written;
  }
  return 0;
}

static int lmv_copy_pages(MDB_txn* txn, const char* meta_pages, HANDLE target) {
  MDB_env* env = txn->mt_env;
  const size_t start = NUM_METAS * env->me_psize;
  size_t end = 0;
  int rc = mdb_fsize(env->me_fd, &end);
  /* A file can end before its last pages, if those are free. */
  if (end > lmv_txn_bytes(txn)) end = lmv_txn_bytes(txn);
  if (rc == 0) rc = lmv_write_all(target, meta_pages, start);
  return rc == 0 && end > start ? lmv_write_all(target, env->me_map + start, end - start) : rc;
}

/* LMDB's own compaction, on an env without locks whose one commit is the snapshot. */
static int lmv_copy_compacted(MDB_txn* txn, char* meta_pages, HANDLE target) {
  MDB_env* env = txn->mt_env;
  MDB_env stand_in;
  memset(&stand_in, 0, sizeof stand_in);
  lmv_stand_in_show(&stand_in, env, lmv_map_current(env));
  stand_in.me_flags |= txn->mt_dbs[FREE_DBI].md_flags & MDB_NOSUBDIR;
  stand_in.me_txns = NULL;
  stand_in.me_mapsize = lmv_size_for_data(lmv_txn_bytes(txn));
  stand_in.me_maxpg = txn->mt_next_pgno;
  stand_in.me_metas[0] = METADATA(meta_pages);
  stand_in.me_metas[1] = METADATA(meta_pages + env->me_psize);
  return mdb_env_copyfd2(&stand_in, target, MDB_CP_COMPACT);
}

int lmv_copy(MDB_txn* txn, mdb_filehandle_t target, int compact) {
  /* Aligned, for a target that was opened with O_DIRECT. */
  const size_t alignment = txn->mt_env->me_os_psize;
  char* memory = calloc(1, NUM_METAS * txn->mt_env->me_psize + alignment);
  char* meta_pages;
  int rc;
  if (!memory) return ENOMEM;
  meta_pages = memory + (0 - (uintptr_t)memory) % alignment;
  lmv_fill_meta_pages(txn, meta_pages);
  rc = compact ? lmv_copy_compacted(txn, meta_pages, target)
               : lmv_copy_pages(txn, meta_pages, target);
  free(memory);
  return rc;
}
