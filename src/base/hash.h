// Hashes of words, for tables in memory.
#ifndef LMVIEW_BASE_HASH_H_
#define LMVIEW_BASE_HASH_H_

#include <chrono>

#include "base/bytes.h"

namespace lmview {

constexpr uint64_t kOdd = 0x9E3779B97F4A7C15;

// Varies from run to run, so that stored data cannot be chosen to collide.
inline const uint64_t kSeed = std::chrono::steady_clock::now().time_since_epoch().count() * kOdd ^
                              reinterpret_cast<uintptr_t>(&kSeed);

inline uint64_t Mix(uint64_t hash, uint64_t word) {
  hash = (hash ^ word) * kOdd;
  hash = (hash ^ hash >> 32) * kOdd;
  return hash ^ hash >> 29;
}

LMVIEW_INLINE uint64_t HashOf(uint64_t first, uint64_t second) {
  return Mix(kSeed ^ first, second * kOdd);
}

}  // namespace lmview

#endif
