/* One translation unit: LMDB itself, then the additions that extensions.h declares. */

#if !defined(_WIN32) && !defined(_GNU_SOURCE)
#define _GNU_SOURCE 1
#endif

#include "extensions.h"

#if MDB_VERSION_FULL != MDB_VERINT(0, 9, 29)
#error "lmview relies on the private structures of LMDB 0.9.29, and builds on no other release"
#endif

#ifndef _WIN32
#include "system.c"
#endif

/* For the patch record-size. */
static size_t lmv_size_to_record(MDB_env* env, size_t used, size_t recorded);
#define LMV_SIZE_TO_RECORD lmv_size_to_record

/* For the patch keep-file-id. */
static void lmv_keep_file_id(MDB_txn* txn, char* meta_pages);
#define LMV_KEEP_FILE_ID lmv_keep_file_id

#ifdef __GNUC__
/* Our warning flags are for our code. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wimplicit-fallthrough"
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

#include <mdb.c>
#include <midl.c>

#ifdef __GNUC__
#pragma GCC diagnostic pop
#endif

#include "catalog.c"
#include "durability.c"
#include "file_id.c"
#include "health.c"
#include "locks.c"
#include "map.c"
#include "search.c"
#include "spill.c"
#include "walk.c"

/* After those whose helpers they use. */
#include "copy.c"
#include "pages.c"
#include "trees.c"
