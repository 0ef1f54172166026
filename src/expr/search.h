// Finds bytes within bytes, sixteen places at a time. It reads nothing outside either.
#ifndef LMVIEW_EXPR_SEARCH_H_
#define LMVIEW_EXPR_SEARCH_H_

#include "base/bytes.h"

// LMVIEW_PLAIN_SEARCH builds what other processors get, so that it can be tested.
#if defined(LMVIEW_PLAIN_SEARCH)
#elif defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#define LMVIEW_SSE2
#elif defined(__ARM_NEON) || defined(_M_ARM64)
#include <arm_neon.h>
#define LMVIEW_NEON
#endif

namespace lmview {

namespace search {

constexpr size_t kLanes = 16;
// Checking each candidate costs up to the needle's length, so longer ones are searched another way.
constexpr size_t kMaxShortNeedle = 64;

// A mask with one bit, kBitsPerLane from the next, for each of sixteen places at which `starts` has
// `first` and `ends` has `last`.
#if defined(LMVIEW_SSE2)
constexpr int kBitsPerLane = 1;
LMVIEW_INLINE uint64_t Candidates(const char* starts, const char* ends, char first, char last) {
  const auto equal = [](const char* bytes, char byte) {
    return _mm_cmpeq_epi8(_mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes)),
                          _mm_set1_epi8(byte));
  };
  return static_cast<unsigned>(
      _mm_movemask_epi8(_mm_and_si128(equal(starts, first), equal(ends, last))));
}
#elif defined(LMVIEW_NEON)
constexpr int kBitsPerLane = 4;
LMVIEW_INLINE uint64_t Candidates(const char* starts, const char* ends, char first, char last) {
  const auto equal = [](const char* bytes, char byte) {
    return vceqq_u8(vld1q_u8(reinterpret_cast<const uint8_t*>(bytes)),
                    vdupq_n_u8(static_cast<uint8_t>(byte)));
  };
  const uint16x8_t both = vreinterpretq_u16_u8(vandq_u8(equal(starts, first), equal(ends, last)));
  return vget_lane_u64(vreinterpret_u64_u8(vshrn_n_u16(both, 4)), 0) & 0x1111111111111111;
}
#else
constexpr int kBitsPerLane = 1;
LMVIEW_INLINE uint64_t Candidates(const char* starts, const char* ends, char first, char last) {
  uint64_t mask = 0;
  for (size_t i = 0; i < kLanes; i++) mask |= uint64_t{starts[i] == first && ends[i] == last} << i;
  return mask;
}
#endif

bool ContainsLong(Bytes text, Bytes needle);

}  // namespace search

// As Bytes::find, for a needle of 1 to kMaxShortNeedle bytes.
size_t Find(Bytes text, Bytes needle);

inline bool Contains(Bytes text, Bytes needle) {
  if (needle.size() > text.size()) return false;
  if (needle.empty()) return true;
  return needle.size() > search::kMaxShortNeedle ? search::ContainsLong(text, needle)
                                                 : Find(text, needle) != Bytes::npos;
}

// False only if `text` lacks the needle, which is not empty. It looks at the first and last byte.
LMVIEW_INLINE bool MayContain(Bytes text, Bytes needle) {
  using search::kLanes;
  const size_t span = needle.size() - 1;
  if (text.size() < span + kLanes) return Contains(text, needle);
  const size_t final = text.size() - span - kLanes;
  const auto block = [&, first = needle.front(), last = needle.back()](size_t at) {
    const char* starts = text.data() + std::min(at, final);
    return search::Candidates(starts, starts + span, first, last);
  };
  // Four blocks, overlapping in a short text, save a loop whose end would be hard to predict.
  uint64_t found = block(0) | block(kLanes) | block(2 * kLanes) | block(final);
  for (size_t at = 3 * kLanes; at < final; at += kLanes) found |= block(at);
  return found != 0;
}

}  // namespace lmview

#endif
