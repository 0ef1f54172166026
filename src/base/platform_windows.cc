#include <uv.h>
// uv.h must come first: it includes winsock2.h, which windows.h would otherwise clash with.
#include <windows.h>

#include <cerrno>
#include <memory>

#include "base/errors.h"
#include "base/platform.h"

namespace lmview {
namespace {

std::wstring Widen(const std::string& utf8) {
  const int size = static_cast<int>(utf8.size());
  std::wstring wide(MultiByteToWideChar(CP_UTF8, 0, utf8.data(), size, nullptr, 0), L'\0');
  MultiByteToWideChar(CP_UTF8, 0, utf8.data(), size, wide.data(), static_cast<int>(wide.size()));
  return wide;
}

uint64_t Join(DWORD high, DWORD low) { return uint64_t{high} << 32 | low; }

}  // namespace

std::optional<FileInfo> StatPath(const std::string& path) {
  const DWORD share = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
  HANDLE file = CreateFileW(Widen(path).c_str(), 0, share, nullptr, OPEN_EXISTING, 0, nullptr);
  if (file == INVALID_HANDLE_VALUE) return std::nullopt;
  BY_HANDLE_FILE_INFORMATION info;
  const BOOL known = GetFileInformationByHandle(file, &info);
  CloseHandle(file);
  if (!known) return std::nullopt;
  return FileInfo{{info.dwVolumeSerialNumber, Join(info.nFileIndexHigh, info.nFileIndexLow)},
                  Join(info.nFileSizeHigh, info.nFileSizeLow)};
}

size_t FileSize(File file) {
  LARGE_INTEGER size;
  if (!GetFileSizeEx(file, &size)) Fail(GetLastError());
  return size.QuadPart;
}

bool IsOnReadOnlyMount(File) { return false; }

// Mapping a file has already extended it with real blocks.
void AllocateBlocks(File, size_t, size_t) {}

int ToNodeErrno(int status) {
  // LMDB mixes these C runtime codes in with Win32's.
  switch (status) {
    case ENOMEM:
      return UV_ENOMEM;
    case EACCES:
      return UV_EACCES;
    case EBUSY:
      return UV_EBUSY;
    case EINVAL:
      return UV_EINVAL;
    case ENOSPC:
      return UV_ENOSPC;
    default:
      return uv_translate_sys_error(status);
  }
}

void PinAddon() {
  static const char anchor = 0;
  HMODULE self;
  GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     &anchor, &self);
}

int ProcessId() { return static_cast<int>(GetCurrentProcessId()); }

uint32_t PidNamespace() { return 0; }

// Locks belong to handles here, so another one does no harm.
bool IsOpenInProcess(const FileId&) { return false; }

size_t AddressSpace() { return size_t{1} << 47; }

void TrimHeap() {}

// Not std::thread: with MinGW's runtime, one that is detached now and then never runs its work.
void StartThread(std::function<void()> work) {
  using Work = std::function<void()>;
  auto owned = std::make_unique<Work>(std::move(work));
  const auto run = [](void* given) -> DWORD {
    const std::unique_ptr<Work> own(static_cast<Work*>(given));
    (*own)();
    return 0;
  };
  const HANDLE thread = CreateThread(nullptr, 0, run, owned.get(), 0, nullptr);
  if (!thread) Fail(GetLastError());
  owned.release();
  CloseHandle(thread);
}

void YieldToOtherThreads() { SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_BELOW_NORMAL); }

OwnedFile::OwnedFile(int descriptor) {
  HANDLE self = GetCurrentProcess();
  if (!DuplicateHandle(self, uv_get_osfhandle(descriptor), self, &file_, 0, FALSE,
                       DUPLICATE_SAME_ACCESS)) {
    Fail(GetLastError());
  }
}

OwnedFile::~OwnedFile() { CloseHandle(file_); }

namespace private_pages {

char* Map(File file, size_t offset, size_t size) {
  HANDLE section = CreateFileMappingW(file, nullptr, PAGE_WRITECOPY, 0, 0, nullptr);
  if (!section) return nullptr;
  void* base = MapViewOfFile(section, FILE_MAP_COPY, static_cast<DWORD>(offset >> 32),
                             static_cast<DWORD>(offset), size);
  CloseHandle(section);
  return static_cast<char*>(base);
}

void Unmap(char* base, size_t) { UnmapViewOfFile(base); }

bool Discard(File, char*, size_t, size_t) { return false; }

// A view cannot be swapped for other memory in one step, so it stays until it is unmapped.
void Blank(char*, size_t) {}

}  // namespace private_pages
}  // namespace lmview
