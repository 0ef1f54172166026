/* Preloaded into a process to record what its syncs would save. disk.mjs replays the record.
 * DISK_FOLDER is the folder to watch, DISK_LOG the record, and the DISK_FAIL_AT-th sync fails.
 *
 * As on Linux, a failed sync leaves its pages clean, and not on the disk, and any write or store
 * makes a page dirty, even one that changes no byte. Stores are seen as Linux sees them: a clean
 * page is read-only in every map, so the first one faults. Calls that are not wrapped here show as
 * a page that differs from when it was last clean. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

enum { PAGE = 4096, PAGES = 4096, MAPS = 8 };
enum { DIRTY, SYNCED, FAILED, NAMED, FOLDER_SYNCED };

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static char clean[PAGES][PAGE];
static atomic_char written[PAGES];
static char data_path[4096];
/* The writable maps of the file. They change only under `turn`. */
static struct {
  char* _Atomic base;
  atomic_size_t size;
} maps[MAPS];
static struct sigaction other_faults;

/* What follows the watched folder in the descriptor's path, or null. */
static const char* name_of(int fd, char* path) {
  const char* folder = getenv("DISK_FOLDER");
  char link[64];
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  const ssize_t size = readlink(link, path, sizeof data_path - 1);
  path[size < 0 ? 0 : size] = 0;
  return strncmp(path, folder, strlen(folder)) == 0 ? path + strlen(folder) : NULL;
}

static int is_data(int fd) {
  char path[sizeof data_path];
  const char* name = name_of(fd, path);
  if (!name || strncmp(name, "/data.mdb", 9) != 0) return 0;
  if (!data_path[0]) strcpy(data_path, path);
  return 1;
}

static void record(uint32_t kind, uint32_t page, const char* bytes) {
  char entry[8 + PAGE];
  const ssize_t size = bytes ? sizeof entry : 8;
  const int log = open(getenv("DISK_LOG"), O_WRONLY | O_APPEND | O_CREAT, 0600);
  memcpy(entry, (uint32_t[]){kind, page}, 8);
  if (bytes) memcpy(entry + 8, bytes, PAGE);
  if (write(log, entry, size) != size) abort();
  close(log);
}

static void note_store(int number, siginfo_t* fault, void* context) {
  for (int i = 0; i < MAPS; i++) {
    char* base = maps[i].base;
    const size_t at = (uintptr_t)fault->si_addr - (uintptr_t)base;
    if (!base || at >= maps[i].size) continue;
    /* In this order, and the reverse in a sync, so that no page is both writable and clean. */
    if (at / PAGE >= PAGES || mprotect(base + at / PAGE * PAGE, PAGE, PROT_READ | PROT_WRITE) != 0)
      abort();
    written[at / PAGE] = 1;
    return;
  }
  /* A real crash, which happens again on return. */
  sigaction(SIGSEGV, &other_faults, NULL);
}

void* mmap64(void* address, size_t size, int access, int flags, int fd, off64_t at) {
  void* (*real)(void*, size_t, int, int, int, off64_t) = dlsym(RTLD_NEXT, "mmap64");
  if (fd < 0 || !(access & PROT_WRITE) || !is_data(fd))
    return real(address, size, access, flags, fd, at);
  char* base = real(address, size, PROT_READ, flags, fd, at);
  if (base == MAP_FAILED) return base;
  pthread_mutex_lock(&turn);
  static int is_watching;
  const struct sigaction stores = {.sa_sigaction = note_store, .sa_flags = SA_SIGINFO};
  if (!is_watching++) sigaction(SIGSEGV, &stores, &other_faults);
  int i = 0;
  while (maps[i].base)
    if (++i == MAPS) abort();
  maps[i].size = size;
  maps[i].base = base;
  pthread_mutex_unlock(&turn);
  return base;
}

int munmap(void* address, size_t size) {
  for (int i = 0; i < MAPS; i++) {
    if (maps[i].base != address) continue;
    pthread_mutex_lock(&turn);
    maps[i].base = NULL;
    pthread_mutex_unlock(&turn);
  }
  return syscall(SYS_munmap, address, size);
}

/* Records every dirty page, and that those before `end` are saved or lost. */
static int sync_pages(uint32_t end) {
  static int calls;
  pthread_mutex_lock(&turn);
  const int fails = ++calls == atoi(getenv("DISK_FAIL_AT"));
  /* Time for another thread to write pages, whose error this sync then takes. */
  if (fails) usleep(20000);
  char was_written[PAGES];
  for (uint32_t page = 0; page < PAGES; page++)
    was_written[page] = page < end ? atomic_exchange(&written[page], 0) : written[page];
  for (int i = 0; i < MAPS; i++)
    if (maps[i].base && mprotect(maps[i].base, maps[i].size, PROT_READ) != 0) abort();
  const int file = open(data_path, O_RDONLY);
  char bytes[PAGE];
  for (uint32_t page = 0; pread(file, bytes, PAGE, (off_t)page * PAGE) == PAGE; page++) {
    if (page == PAGES) abort();
    if (!was_written[page] && memcmp(bytes, clean[page], PAGE) == 0) continue;
    record(DIRTY, page, bytes);
    if (page < end) memcpy(clean[page], bytes, PAGE);
  }
  close(file);
  record(fails ? FAILED : SYNCED, end, NULL);
  pthread_mutex_unlock(&turn);
  errno = EIO;
  return -fails;
}

static ssize_t note_write(int fd, off_t at, ssize_t size) {
  if (size <= 0 || !is_data(fd)) return size;
  for (off_t page = at / PAGE; page * PAGE < at + size; page++) written[page] = 1;
  /* LMDB writes only its two meta pages so. */
  return fcntl(fd, F_GETFL) & O_DSYNC && sync_pages(2) != 0 ? -1 : size;
}

ssize_t pwrite64(int fd, const void* bytes, size_t size, off64_t at) {
  ssize_t (*real)(int, const void*, size_t, off64_t) = dlsym(RTLD_NEXT, "pwrite64");
  return note_write(fd, at, real(fd, bytes, size, at));
}

ssize_t writev(int fd, const struct iovec* parts, int count) {
  ssize_t (*real)(int, const struct iovec*, int) = dlsym(RTLD_NEXT, "writev");
  const off_t at = lseek(fd, 0, SEEK_CUR);
  return note_write(fd, at, real(fd, parts, count));
}

int fdatasync(int fd) {
  char path[sizeof data_path];
  const char* name = name_of(fd, path);
  if (name && !name[0]) record(FOLDER_SYNCED, 0, NULL);
  return is_data(fd) ? sync_pages(PAGES) : 0;
}

int fsync(int fd) { return fdatasync(fd); }

int msync(void* address, size_t size, int flags) {
  (void)address;
  return flags & MS_SYNC ? sync_pages(size <= 2 * PAGE ? 2 : PAGES) : 0;
}

int link(const char* from, const char* to) {
  int (*real)(const char*, const char*) = dlsym(RTLD_NEXT, "link");
  record(NAMED, 0, NULL);
  return real(from, to);
}
