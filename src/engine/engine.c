/* One translation unit: LMDB itself, then the additions that engine.h declares. */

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

#include "engine.h"

#if MDB_VERSION_MAJOR != 0 || MDB_VERSION_MINOR != 9 || MDB_VERSION_PATCH >= 70
#error "lmview builds on LMDB 0.9.x releases only"
#endif

#include "catalog.c"
#include "health.c"
#include "map.c"
#include "search.c"
#include "walk.c"
