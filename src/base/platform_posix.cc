#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <memory>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "base/errors.h"
#include "base/platform.h"

#ifndef MAP_NORESERVE
#define MAP_NORESERVE 0
#endif

namespace lmview {

std::optional<FileInfo> StatPath(const std::string& path) {
  struct stat info;
  if (stat(path.c_str(), &info) != 0) return std::nullopt;
  return FileInfo{{info.st_dev, info.st_ino}, static_cast<size_t>(info.st_size)};
}

size_t FileSize(File file) {
  struct stat info;
  if (fstat(file, &info) != 0) Fail(errno);
  return info.st_size;
}

bool IsOnReadOnlyMount(File file) {
  struct statvfs mount;
  return fstatvfs(file, &mount) == 0 && mount.f_flag & ST_RDONLY;
}

void AllocateBlocks([[maybe_unused]] File file, [[maybe_unused]] size_t from,
                    [[maybe_unused]] size_t to) {
#ifdef __linux__
  int status;
  do status = posix_fallocate(file, from, to - from);
  while (status == EINTR);
  if (status != EOPNOTSUPP) Check(status);
#endif
}

int ToNodeErrno(int status) { return -status; }

void PinAddon() {
#ifndef __linux__  // On Linux, the linker's -z nodelete does it.
  Dl_info self;
  if (dladdr(reinterpret_cast<void*>(&PinAddon), &self)) {
    dlopen(self.dli_fname, RTLD_LAZY | RTLD_NODELETE);
  }
#endif
}

int ProcessId() { return getpid(); }

uint32_t PidNamespace() {
  const auto link = StatPath("/proc/self/ns/pid");
  return link ? static_cast<uint32_t>(link->id.second) : 0;
}

bool IsOpenInProcess(const FileId& id) {
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(opendir("/dev/fd"), closedir);
  while (const dirent* entry = folder ? readdir(folder.get()) : nullptr) {
    struct stat info;
    if (entry->d_name[0] == '.' || fstat(std::atoi(entry->d_name), &info) != 0) continue;
    if (FileId{info.st_dev, info.st_ino} == id) return true;
  }
  return false;
}

size_t AddressSpace() {
  // Stacks lie near the top of what the kernel gives out, which on arm64 may be only 512 GiB.
  size_t space = size_t{1} << 38;
  while (space < reinterpret_cast<uintptr_t>(__builtin_frame_address(0)) && space >> 47 == 0) {
    space *= 2;
  }
  rlimit limit;
  return getrlimit(RLIMIT_AS, &limit) == 0 ? std::min<size_t>(space, limit.rlim_cur) : space;
}

void TrimHeap() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

void StartThread(std::function<void()> work) {
  using Work = std::function<void()>;
  auto owned = std::make_unique<Work>(std::move(work));
  const auto run = [](void* data) -> void* {
    (*std::unique_ptr<Work>(static_cast<Work*>(data)))();
    return nullptr;
  };
  pthread_attr_t attributes;
  Check(pthread_attr_init(&attributes));
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, size_t{1} << 20);
  pthread_t thread;
  const int status = pthread_create(&thread, &attributes, run, owned.get());
  pthread_attr_destroy(&attributes);
  if (status != 0) Fail(status, "cannot start a thread, for a limit on threads or address space");
  owned.release();
}

void YieldToOtherThreads() {
#ifdef __linux__
  // Only on Linux does this set the priority of the thread, and not of the whole process.
  constexpr int kLower = 5;
  setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + kLower);
#endif
}

OwnedFile::OwnedFile(int descriptor) : file_(fcntl(descriptor, F_DUPFD_CLOEXEC, 0)) {
  if (file_ < 0) Fail(errno);
}

OwnedFile::~OwnedFile() { close(file_); }

namespace private_pages {
namespace {

char* MapAt(void* address, size_t size, int flags, File file, size_t offset) {
  void* base = mmap(address, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_NORESERVE | flags,
                    file, offset);
  return base == MAP_FAILED ? nullptr : static_cast<char*>(base);
}

}  // namespace

char* Map(File file, size_t offset, size_t size) { return MapAt(nullptr, size, 0, file, offset); }

void Unmap(char* base, size_t size) { munmap(base, size); }

bool Discard([[maybe_unused]] File file, char* base, size_t offset, size_t size) {
  static const size_t page_size = sysconf(_SC_PAGESIZE);
  const size_t start = offset - offset % page_size;
  const size_t length = offset + size - start;
#ifdef __linux__
  return madvise(base + start, length, MADV_DONTNEED) == 0;
#else  // Elsewhere MADV_DONTNEED is only a hint.
  return MapAt(base + start, length, MAP_FIXED, file, start) != nullptr;
#endif
}

void Blank(char* base, size_t size) { MapAt(base, size, MAP_FIXED | MAP_ANON, -1, 0); }

}  // namespace private_pages
}  // namespace lmview
