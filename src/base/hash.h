// Hashes of words and bytes, for tables in memory.
#ifndef LMVIEW_BASE_HASH_H_
#define LMVIEW_BASE_HASH_H_

#include <chrono>

#include "base/bytes.h"

namespace lmview {

constexpr uint64_t kOdd = 0x9E3779B97F4A7C15;

// Varies from run to run, so that stored data cannot be chosen to collide.
inline const uint64_t kSeed = std::chrono::steady_clock::now().time_since_epoch().count() * kOdd ^
                              reinterpret_cast<uintptr_t>(&kSeed);

// Both halves of the full product, laid over each other.
LMVIEW_INLINE uint64_t FoldedProduct(uint64_t a, uint64_t b) {
#ifdef _MSC_VER
  return a * b ^ __umulh(a, b);
#else
  __extension__ const unsigned __int128 product = static_cast<unsigned __int128>(a) * b;
  return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
#endif
}

LMVIEW_INLINE uint64_t HashOf(uint64_t first, uint64_t second) {
  return FoldedProduct(FoldedProduct(first ^ kSeed, second ^ kSeed * kOdd), kOdd);
}

// Up to seven bytes and their number.
LMVIEW_INLINE uint64_t ShortWordOf(Bytes bytes) {
  const char* at = bytes.data();
  const size_t size = bytes.size();
  const auto byte = [at](size_t i) { return uint64_t{static_cast<unsigned char>(at[i])} << 8 * i; };
  uint64_t word = 0;
  if (size >= 4) {
    word = Load<uint32_t>(at) | uint64_t{Load<uint32_t>(at + size - 4)} << 8 * (size - 4);
  } else if (size > 0) {
    word = byte(0) | byte(size / 2) | byte(size - 1);
  }
  return word | uint64_t{size} << 56;
}

LMVIEW_INLINE uint64_t HashOf(Bytes bytes) {
  const char* const at = bytes.data();
  const size_t size = bytes.size();
  if (size < 8) return HashOf(ShortWordOf(bytes), 0);
  uint64_t hash = (kSeed + size) * kOdd;
  size_t done = 0;
  for (; size - done > 16; done += 16)
    hash = FoldedProduct(Load<uint64_t>(at + done) ^ kSeed, Load<uint64_t>(at + done + 8) ^ hash);
  return HashOf(Load<uint64_t>(at + std::min(done, size - 8)) ^ hash,
                Load<uint64_t>(at + size - 8));
}

}  // namespace lmview

#endif
