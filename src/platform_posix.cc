#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "errors.h"
#include "platform.h"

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

void CloseOnExec(File file) { fcntl(file, F_SETFD, FD_CLOEXEC); }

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
#ifndef __linux__  // There the linker's -z nodelete does it.
  Dl_info self;
  if (dladdr(reinterpret_cast<void*>(&PinAddon), &self)) {
    dlopen(self.dli_fname, RTLD_LAZY | RTLD_NODELETE);
  }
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
