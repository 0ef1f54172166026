/* Preloaded into a process to make one of its disk calls fail.
 * FAULT is "write", "short" or "sync", and FAULT_AT counts the calls of that kind, from 1.
 * With "kill", the process dies by SIGKILL just before its FAULT_AT-th write or sync.
 * With "locks", it has no open-file-description locks, like macOS or an old Linux.
 * With "clock", the wall clock reads an hour ahead, as if it were set back after each reading. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

static int is_due(const char* kind, int fd) {
  static atomic_int calls;
  const char* fault = getenv("FAULT");
  const char* at = getenv("FAULT_AT");
  struct stat file;
  if (!fault || !at || fstat(fd, &file) != 0 || !S_ISREG(file.st_mode)) return 0;
  if (strcmp(fault, kind) != 0 || ++calls != atoi(at)) return 0;
  if (strcmp(kind, "kill") == 0) raise(SIGKILL);
  errno = EIO;
  return 1;
}

ssize_t pwrite64(int fd, const void* bytes, size_t size, off64_t offset) {
  ssize_t (*real)(int, const void*, size_t, off64_t) = dlsym(RTLD_NEXT, "pwrite64");
  if (is_due("kill", fd) || is_due("write", fd)) return -1;
  return real(fd, bytes, size >= 4096 && is_due("short", fd) ? size / 2 : size, offset);
}

ssize_t writev(int fd, const struct iovec* parts, int count) {
  ssize_t (*real)(int, const struct iovec*, int) = dlsym(RTLD_NEXT, "writev");
  if (is_due("kill", fd) || is_due("write", fd)) return -1;
  return real(fd, parts, count > 1 && is_due("short", fd) ? 1 : count);
}

int fdatasync(int fd) {
  int (*real)(int) = dlsym(RTLD_NEXT, "fdatasync");
  return is_due("kill", fd) || is_due("sync", fd) ? -1 : real(fd);
}

int fcntl64(int fd, int command, ...) {
  int (*real)(int, int, ...) = dlsym(RTLD_NEXT, "fcntl64");
  const char* fault = getenv("FAULT");
  va_list arguments;
  void* argument;
  va_start(arguments, command);
  argument = va_arg(arguments, void*);
  va_end(arguments);
  if (fault && strcmp(fault, "locks") == 0 && command >= F_OFD_GETLK && command <= F_OFD_SETLKW) {
    errno = EINVAL;
    return -1;
  }
  return real(fd, command, argument);
}

int clock_gettime(clockid_t clock, struct timespec* time) {
  const char* fault = getenv("FAULT");
  const int result = (int)syscall(SYS_clock_gettime, clock, time);
  if (fault && strcmp(fault, "clock") == 0 && clock == CLOCK_REALTIME) time->tv_sec += 3600;
  return result;
}

/* std::chrono::system_clock::now(), which libstdc++ answers without the function above. */
long long system_clock_now(void) __asm__("_ZNSt6chrono3_V212system_clock3nowEv");
long long system_clock_now(void) {
  struct timespec time;
  clock_gettime(CLOCK_REALTIME, &time);
  return time.tv_sec * 1000000000LL + time.tv_nsec;
}
