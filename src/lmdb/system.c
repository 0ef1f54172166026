/* System calls that LMDB makes, and what it gets in their place. Included before mdb.c. */

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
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

/* After EPIPE, LMDB waits for SIGPIPE. Node ignores that signal, so on macOS none would come. */
static int lmv_skip_signal(const sigset_t* signals, int* taken) {
  (void)signals;
  *taken = SIGPIPE;
  return 0;
}

#if defined(__linux__) && defined(F_OFD_SETLK)

static int lmv_open_file_locks;

static void lmv_probe_locks(void) {
  struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET};
  const int fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
  lmv_open_file_locks = fd < 0 || fcntl(fd, F_OFD_GETLK, &lock) == 0 || errno != EINVAL;
  if (fd >= 0) close(fd);
}

int lmv_locks_belong_to_files(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, lmv_probe_locks);
  return lmv_open_file_locks;
}

/* LMDB's locks belong to the process, so a second env on a file would take itself for the first,
 * and reset the lock table. These belong to the open file, and conflict with LMDB's own kind. */
static int lmv_lock_command(int command) {
  if (!lmv_locks_belong_to_files()) return command;
  return command == F_GETLK ? F_OFD_GETLK : command == F_SETLK ? F_OFD_SETLK : F_OFD_SETLKW;
}

#else

int lmv_locks_belong_to_files(void) { return 0; }

static int lmv_lock_command(int command) { return command; }

#endif

static int lmv_fcntl(int fd, int command, ...) {
  va_list arguments;
  int result;
  va_start(arguments, command);
  if (command == F_GETLK || command == F_SETLK || command == F_SETLKW) {
    result = fcntl(fd, lmv_lock_command(command), va_arg(arguments, struct flock*));
  } else {
    const int takes_flags = command == F_SETFD || command == F_SETFL;
    result = fcntl(fd, command, takes_flags ? va_arg(arguments, int) : 1);
  }
  va_end(arguments);
  return result;
}

/* Closing any descriptor of a lock file drops the locks that another LMDB binding in this process
 * has on it. Such a descriptor is parked until those locks are gone, or the file is opened again.
 */
typedef struct lmv_parked {
  int fd;
  struct lmv_parked* next;
} lmv_parked;

static lmv_parked* lmv_parking;
static pthread_mutex_t lmv_parking_mutex = PTHREAD_MUTEX_INITIALIZER;

/* LMDB locks byte 0 while it has the file open, and from its first read the byte of its pid. */
static int lmv_process_has_locks(int fd) {
  const off_t bytes[] = {0, getpid()};
  size_t i;
  for (i = 0; i < 2; i++) {
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = bytes[i], .l_len = 1};
    if (lmv_fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK && lock.l_pid == getpid()) {
      return 1;
    }
  }
  return 0;
}

static int lmv_unpark(lmv_parked** link) {
  lmv_parked* parked = *link;
  const int fd = parked->fd;
  *link = parked->next;
  free(parked);
  return fd;
}

static int lmv_close(int fd) {
  struct flock all = {.l_type = F_UNLCK, .l_whence = SEEK_SET};
  lmv_parked **link, *parked;
  if (!lmv_locks_belong_to_files()) return close(fd);
  /* A map of the file, or a child that is being spawned, would keep our locks past the close. */
  lmv_fcntl(fd, F_SETLK, &all);
  if (!(parked = malloc(sizeof *parked))) return close(fd);
  pthread_mutex_lock(&lmv_parking_mutex);
  *parked = (lmv_parked){fd, lmv_parking};
  for (lmv_parking = parked, link = &lmv_parking; *link;) {
    if (lmv_process_has_locks((*link)->fd)) {
      link = &(*link)->next;
    } else {
      close(lmv_unpark(link));
    }
  }
  pthread_mutex_unlock(&lmv_parking_mutex);
  return 0;
}

/* LMDB leaves the data file open in child processes, which would then hold our locks on it. */
static int lmv_open(const char* path, int flags, mode_t mode) {
  struct stat wanted, file;
  lmv_parked** link = &lmv_parking;
  int fd = -1;
  pthread_mutex_lock(&lmv_parking_mutex);
  if (*link && (flags & O_ACCMODE) == O_RDWR && stat(path, &wanted) == 0) {
    for (; *link; link = &(*link)->next) {
      if (fstat((*link)->fd, &file) != 0) continue;
      if (file.st_dev == wanted.st_dev && file.st_ino == wanted.st_ino) break;
    }
    if (*link) fd = lmv_unpark(link);
  }
  pthread_mutex_unlock(&lmv_parking_mutex);
  return fd >= 0 ? fd : open(path, flags | O_CLOEXEC, mode);
}

#undef close
#undef fcntl
#undef open
#undef sigwait
#define close lmv_close
#define fcntl lmv_fcntl
#define open lmv_open
#define sigwait lmv_skip_signal
#define write lmv_write_waiting
