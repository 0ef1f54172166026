/* Growing the map by adding a larger one. mdb_env_set_mapsize unmaps first, so it needs every
 * transaction gone, and leaves no map at all when it fails. */

lmv_map lmv_map_current(MDB_env* env) {
  lmv_map map = {env->me_map, env->me_mapsize};
  return map;
}

int lmv_map_create(MDB_env* env, size_t size, lmv_map* map) {
  MDB_env stand_in;
  int rc;
  memset(&stand_in, 0, sizeof stand_in);
  stand_in.me_fd = env->me_fd;
  stand_in.me_flags = env->me_flags;
  stand_in.me_psize = env->me_psize;
  stand_in.me_mapsize = size;
  rc = mdb_env_map(&stand_in, NULL);
  *map = lmv_map_current(&stand_in);
  return rc;
}

static MDB_page* lmv_page_in(MDB_env* env, lmv_map map, pgno_t number) {
  return (MDB_page*)(map.base + (size_t)env->me_psize * number);
}

/* Under MDB_WRITEMAP dirty pages lie in the map, and LMDB tells them apart by address. */
static void lmv_rebase_dirty_pages(MDB_txn* txn, lmv_map map) {
  MDB_ID2L dirty = txn->mt_u.dirty_list;
  MDB_page** loose;
  MDB_ID i;
  for (i = 1; i <= dirty[0].mid; i++) dirty[i].mptr = lmv_page_in(txn->mt_env, map, dirty[i].mid);
  for (loose = &txn->mt_loose_pgs; *loose; loose = &NEXT_LOOSE_PAGE(*loose)) {
    *loose = lmv_page_in(txn->mt_env, map, (*loose)->mp_pgno);
  }
}

void lmv_map_adopt(MDB_env* env, lmv_map map, MDB_txn* writer) {
  if (writer && (env->me_flags & MDB_WRITEMAP)) lmv_rebase_dirty_pages(writer, map);
  env->me_metas[0] = METADATA(lmv_page_in(env, map, 0));
  env->me_metas[1] = METADATA(lmv_page_in(env, map, 1));
  env->me_map = map.base;
  env->me_mapsize = map.size;
}

void lmv_map_release(lmv_map map) { munmap(map.base, map.size); }

MDB_env* lmv_stand_in_create(void) { return calloc(1, sizeof(MDB_env)); }

void lmv_stand_in_free(MDB_env* stand_in) { free(stand_in); }

/* Only what a read needs, none of which a writer changes. */
void lmv_stand_in_show(MDB_env* stand_in, MDB_env* env, lmv_map map) {
  stand_in->me_fd = env->me_fd;
  stand_in->me_flags = MDB_RDONLY | MDB_NOTLS;
  stand_in->me_psize = env->me_psize;
  stand_in->me_os_psize = env->me_os_psize;
  stand_in->me_txns = env->me_txns;
  stand_in->me_numdbs = stand_in->me_maxdbs = CORE_DBS;
  stand_in->me_dbxs = env->me_dbxs;
  stand_in->me_dbiseqs = env->me_dbiseqs;
  lmv_map_adopt(stand_in, map, NULL);
}

void lmv_txn_move(MDB_txn* txn, MDB_env* env) { txn->mt_env = env; }

void lmv_set_limit(MDB_env* env, size_t bytes) { env->me_maxpg = bytes / env->me_psize; }

size_t lmv_page_size(MDB_env* env) { return env->me_psize; }

size_t lmv_committed_bytes(MDB_env* env) {
  return (mdb_env_pick_meta(env)->mm_last_pg + 1) * env->me_psize;
}

size_t lmv_txn_bytes(MDB_txn* txn) { return txn->mt_next_pgno * txn->mt_env->me_psize; }

size_t lmv_size_for_data(size_t used) {
  const size_t mib = (size_t)1 << 20;
  return (2 * used / mib + 8) * mib;
}

/* Stock programs map the recorded size, and under MDB_WRITEMAP make the file that long. */
static size_t lmv_size_to_record(MDB_env* env, size_t used, size_t recorded) {
#ifdef _WIN32
  const int file_fills_map = 1;
#else
  const int file_fills_map = (env->me_flags & MDB_WRITEMAP) != 0;
#endif
  const size_t size = file_fills_map ? env->me_mapsize : lmv_size_for_data(used);
  size_t file_bytes = 0;
  if (recorded <= size) return size;
  /* A modest size is another program's choice. And one whose file fills its map still needs it. */
  if (recorded <= (size_t)1 << 30) return recorded;
  return mdb_fsize(env->me_fd, &file_bytes) == 0 && file_bytes >= recorded ? recorded : size;
}

size_t lmv_free_spare_pages(MDB_env* env, size_t keep) {
  MDB_page **link = &env->me_dpages, *page;
  size_t freed = 0;
  for (; *link && keep > 0; keep--) link = &(*link)->mp_next;
  while ((page = *link) != NULL) {
    *link = page->mp_next;
    free(page);
    freed += env->me_psize;
  }
  return freed;
}

size_t lmv_max_key_size(MDB_env* env) { return env->me_nodemax - (NODESIZE + sizeof(MDB_db)); }
