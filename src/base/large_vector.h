// A vector that may grow to many megabytes, and is then used at random places.
//
// On Linux it asks for huge pages. Otherwise a query with millions of groups spends most of its
// time on page faults and on misses of the processor's cache of page addresses.
#ifndef LMVIEW_BASE_LARGE_VECTOR_H_
#define LMVIEW_BASE_LARGE_VECTOR_H_

#include <cstdint>
#include <memory>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace lmview {

template <typename T>
struct LargeAllocator {
  using value_type = T;

  LargeAllocator() = default;
  template <typename Other>
  LargeAllocator(const LargeAllocator<Other>&) {}

  T* allocate(size_t count) {
    T* const memory = std::allocator<T>().allocate(count);
#ifdef MADV_HUGEPAGE
    constexpr uintptr_t kHugePage = 2 << 20;
    const auto start = reinterpret_cast<uintptr_t>(memory);
    const uintptr_t first = (start + kHugePage - 1) & ~(kHugePage - 1),
                    end = (start + count * sizeof(T)) & ~(kHugePage - 1);
    if (first < end) madvise(reinterpret_cast<void*>(first), end - first, MADV_HUGEPAGE);
#endif
    return memory;
  }
  void deallocate(T* memory, size_t count) { std::allocator<T>().deallocate(memory, count); }

  bool operator==(const LargeAllocator&) const { return true; }
  bool operator!=(const LargeAllocator&) const { return false; }
};

template <typename T>
using LargeVector = std::vector<T, LargeAllocator<T>>;

}  // namespace lmview

#endif
