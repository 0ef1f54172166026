/* One translation unit: LMDB itself, then the additions that engine.h declares. */

#ifndef _WIN32
#ifndef _GNU_SOURCE
#define _GNU_SOURCE 1
#endif
#include <errno.h>
#include <poll.h>
#include <unistd.h>

/* LMDB calls write() only for backups, and gives up on a full pipe that is non-blocking, as Node's
 * are. The descriptor's mode is not ours to change, so we wait. */
static ssize_t lmv_write_waiting(int fd, const void* bytes, size_t size) {
  for (;;) {
    struct pollfd writable = {fd, POLLOUT, 0};
    const ssize_t written = write(fd, bytes, size);
    if (written >= 0 || (errno != EAGAIN && errno != EINTR)) return written;
    poll(&writable, 1, -1);
  }
}
#define write lmv_write_waiting
#endif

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
