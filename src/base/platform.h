// Everything that differs between POSIX and Windows.
#ifndef LMVIEW_BASE_PLATFORM_H_
#define LMVIEW_BASE_PLATFORM_H_

#include <lmdb.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>

namespace lmview {

#ifdef _WIN32
constexpr bool kWindows = true;
#else
constexpr bool kWindows = false;
#endif

using File = mdb_filehandle_t;
using FileId = std::pair<uint64_t, uint64_t>;  // Device and inode.

struct FileInfo {
  FileId id;
  size_t size;
};

std::optional<FileInfo> StatPath(const std::string& path);
size_t FileSize(File file);
bool IsOnReadOnlyMount(File file);
// Claims disk blocks, where the system can, so that a store to a mapped page cannot be SIGBUS.
void AllocateBlocks(File file, size_t from, size_t to);
// A system error as the negative number that Node's util.getSystemErrorName takes.
int ToNodeErrno(int status);
// Keeps the addon's code loaded after the worker that required it has gone.
void PinAddon();
int ProcessId();
// Tells this process's PID namespace from others. 0 where there are none.
uint32_t PidNamespace();
// Whether this process has a descriptor of the file, found without opening it.
bool IsOpenInProcess(const FileId& id);
// The bytes of address space that the process may use in all.
size_t AddressSpace();
// Gives freed heap memory back to the system, where the allocator would otherwise keep it.
void TrimHeap();
// Starts a thread that nobody joins. Its stack is small, so that hundreds fit the address space.
void StartThread(std::function<void()> work);
// Lets a thread that wakes, such as the event loop's, go ahead of the calling one.
void YieldToOtherThreads();

// Our own copy of a file descriptor, which the user's close() cannot hand to another file.
class OwnedFile {
 public:
  explicit OwnedFile(int descriptor);
  OwnedFile(const OwnedFile&) = delete;
  OwnedFile& operator=(const OwnedFile&) = delete;
  ~OwnedFile();
  File get() const { return file_; }

 private:
  File file_;
};

// Copy-on-write mappings: stores to them never reach the file.
namespace private_pages {

// Whether Discard works here, so that one mapping can serve many loans.
constexpr bool kCanDiscard = !kWindows;
// Mappings start at multiples of this, which every system's granularity divides.
constexpr size_t kAlignment = 64 * 1024;

char* Map(File file, size_t offset, size_t size);  // Null on failure.
void Unmap(char* base, size_t size);
// Forgets stores to this part of a mapping that starts at the file's first byte.
bool Discard(File file, char* base, size_t offset, size_t size);
// Lets go of the file but keeps the addresses readable.
void Blank(char* base, size_t size);

}  // namespace private_pages

}  // namespace lmview

#endif
