// What the fuzzers share. Every input has a block of its own, of exactly its size, so that
// under AddressSanitizer a read of one byte too many is a fault.
#ifndef LMVIEW_TEST_QUERY_FUZZ_H_
#define LMVIEW_TEST_QUERY_FUZZ_H_

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <random>
#include <string>

namespace lmview {

inline std::mt19937 random_bits;

inline uint32_t Below(size_t limit) { return random_bits() % limit; }

inline void Expect(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "Wrong: %s\n", what);
  std::exit(1);
}

template <typename T>
std::unique_ptr<T[]> ExactCopy(const T* items, size_t count) {
  std::unique_ptr<T[]> copy(new T[count]);
  std::copy_n(items, count, copy.get());
  return copy;
}

inline std::string Letters(size_t most) {
  std::string text(Below(most + 1), 'a');
  for (char& letter : text) letter = "aaab\xC3\xA9\xF0"[Below(Below(9) ? 4 : 7)];
  return text;
}

}  // namespace lmview

#endif
