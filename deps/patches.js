// Edits to mdb.c of LMDB 0.9.29; README.md beside this file gives the reason for each.
// The checksum pins the file, so an edit names lines by number and carries no upstream text.
// `line` is the first line affected, `remove` counts the lines taken out there.

module.exports = [
  {
    name: 'full-sync',
    line: 132,
    remove: 1,
    insert: `
# ifdef __APPLE__
/* File systems that lack F_FULLFSYNC get the weaker fsync; an I/O error stays an error. */
#  define MDB_FDATASYNC(fd) (fcntl(fd, F_FULLFSYNC) == 0 ? 0 : \\
	(errno == ENOTSUP || errno == EINVAL || errno == ENOTTY) ? fsync(fd) : -1)
#  define MDB_MSYNC(addr, len, how) \\
	(msync(addr, len, how) || ((how) == MS_SYNC && MDB_FDATASYNC(env->me_fd)))
# else
#  define MDB_FDATASYNC fsync
# endif`,
  },
  {
    name: 'pages-in-runs',
    line: 1318,
    remove: 0,
    insert: `
#ifdef LMV_PICK_PAGE
#define LMV_PLACES_RUNS
	int me_seeks_runs;
	pgno_t me_run_next, me_run_secured;
#endif`,
  },
  {
    name: 'hold-pages',
    line: 2102,
    remove: 0,
    insert: `
#define LMV_HOLDS_PAGES
	const txnid_t *held = txn->mt_env->me_userctx;
	if (held && *held < oldest)
		oldest = *held;`,
  },
  {
    name: 'pages-in-runs',
    line: 2201,
    remove: 0,
    insert: `
#ifdef LMV_PICK_PAGE
		if (num == 1 && LMV_SEEKS_RUN(mc)) {
			if ((i = LMV_PICK_PAGE(txn)) != 0) {
				pgno = mop[i];
				goto search_done;
			}
		} else
#endif`,
  },
  {
    name: 'wait-for-pid',
    line: 2643,
    remove: 1,
    insert: `
		h = OpenProcess(env->me_pidquery | SYNCHRONIZE, FALSE, pid);`,
  },
  {
    name: 'short-write',
    line: 3399,
    remove: 1,
    insert: `
						rc = ENOSPC;`,
  },
  {
    name: 'record-size',
    line: 3838,
    remove: 0,
    insert: `
#ifdef LMV_SIZE_TO_RECORD
	mapsize = LMV_SIZE_TO_RECORD(env, txn->mt_next_pgno * env->me_psize,
		env->me_metas[toggle ^ 1]->mm_mapsize);
#endif`,
  },
  {
    name: 'full-sync',
    line: 3895,
    remove: 0,
    insert: `
# ifdef __APPLE__
	if (rc == len && mfd == env->me_mfd && MDB_FDATASYNC(mfd))
		rc = -1;
# endif`,
  },
  {
    name: 'never-shrink',
    line: 3997,
    remove: 4,
    insert: `
		if (!(mh = CreateFileMapping(env->me_fd, NULL, PAGE_READWRITE, sizehi, sizelo, NULL)))
			return ErrCode();
		CloseHandle(mh);`,
  },
  {
    name: 'never-shrink',
    line: 4024,
    remove: 1,
    insert: `
#ifdef __linux__
		if ((errno = posix_fallocate(env->me_fd, env->me_mapsize - 1, 1)) != 0)
#else
		if (lseek(env->me_fd, 0, SEEK_END) < (off_t)env->me_mapsize &&
			ftruncate(env->me_fd, env->me_mapsize) != 0)
#endif`,
  },
  {
    name: 'record-size',
    line: 4425,
    remove: 0,
    insert: `
#ifdef LMV_SIZE_TO_RECORD
	meta.mm_mapsize = LMV_SIZE_TO_RECORD(env, 0, 0);
#endif`,
  },
  { name: 'keep-mutexes', line: 5139, remove: 11, insert: '' },
  {
    name: 'split-threshold',
    line: 8775,
    remove: 1,
    insert: `
			if (nkeys < (int)(env->me_psize / 64) || nsize > pmax/16 || newindx >= nkeys) {`,
  },
  {
    name: 'keep-lineage',
    line: 9436,
    remove: 0,
    insert: `
#ifdef LMV_KEEP_LINEAGE
	LMV_KEEP_LINEAGE(txn, my.mc_wbuf[0]);
#endif`,
  },
];
