// A vector that may grow to many megabytes, and is then used at random places.
//
// On Linux it asks for huge pages. Otherwise a query with millions of groups spends most of its
// time on page faults and on misses of the processor's cache of page addresses.
#ifndef LMVIEW_BASE_LARGE_VECTOR_H_
#define LMVIEW_BASE_LARGE_VECTOR_H_

#include <cstdint>
#include <memory>
#include <new>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace lmview {

constexpr size_t kHugePage = 2 << 20;

#ifdef MADV_HUGEPAGE
inline size_t InHugePages(size_t bytes) { return (bytes + kHugePage - 1) / kHugePage * kHugePage; }

// It maps more, and gives back what lies before and after the aligned part.
inline void* MapHugePages(size_t bytes) {
  const size_t size = InHugePages(bytes);
  void* const mapped =
      mmap(nullptr, size + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const size_t before = (0 - reinterpret_cast<uintptr_t>(mapped)) % kHugePage;
  char* const start = static_cast<char*>(mapped) + before;
  if (before > 0) munmap(mapped, before);
  munmap(start + size, kHugePage - before);
  madvise(start, size, MADV_HUGEPAGE);
  return start;
}

inline void UnmapHugePages(void* start, size_t bytes) { munmap(start, InHugePages(bytes)); }
#else
inline void* MapHugePages(size_t bytes) { return ::operator new(bytes); }
inline void UnmapHugePages(void* start, size_t) { ::operator delete(start); }
#endif

template <typename T>
struct LargeAllocator {
  using value_type = T;

  LargeAllocator() = default;
  template <typename Other>
  LargeAllocator(const LargeAllocator<Other>&) {}

  T* allocate(size_t count) {
    return IsLarge(count) ? static_cast<T*>(MapHugePages(count * sizeof(T)))
                          : std::allocator<T>().allocate(count);
  }
  void deallocate(T* memory, size_t count) {
    IsLarge(count) ? UnmapHugePages(memory, count * sizeof(T))
                   : std::allocator<T>().deallocate(memory, count);
  }
  static bool IsLarge(size_t count) { return count * sizeof(T) >= kHugePage / 2; }

  bool operator==(const LargeAllocator&) const { return true; }
  bool operator!=(const LargeAllocator&) const { return false; }
};

template <typename T>
using LargeVector = std::vector<T, LargeAllocator<T>>;

}  // namespace lmview

#endif
