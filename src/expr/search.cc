#include "expr/search.h"

#include <vector>

namespace lmview {

size_t Find(Bytes text, Bytes needle) {
  using namespace search;
  if (needle.size() > text.size()) return Bytes::npos;
  const size_t span = needle.size() - 1, places = text.size() - span;
  const char first = needle.front(), last = needle.back();
  const auto matches = [&](size_t at) {
    return std::memcmp(text.data() + at, needle.data(), span) == 0;
  };
  if (places < kLanes) {
    for (size_t at = 0; at < places; at++) {
      if (text[at] == first && text[at + span] == last && matches(at)) return at;
    }
    return Bytes::npos;
  }
  for (size_t next = 0; next < places; next += kLanes) {
    // The last block overlaps the one before.
    const size_t at = std::min(next, places - kLanes);
    uint64_t mask = Candidates(text.data() + at, text.data() + at + span, first, last);
    for (; mask != 0; mask &= mask - 1) {
      const size_t candidate = at + LowestBit(mask) / kBitsPerLane;
      if (matches(candidate)) return candidate;
    }
  }
  return Bytes::npos;
}

namespace search {

// Knuth, Morris and Pratt's search, which takes linear time on any input.
bool ContainsLong(Bytes text, Bytes needle) {
  if (Find(text, needle.substr(0, kMaxShortNeedle)) == Bytes::npos) return false;
  // For each length of match, the next shorter one that also ends there.
  std::vector<uint32_t> fallback(needle.size());
  const auto extend = [&](uint32_t matched, char byte) {
    while (matched > 0 && needle[matched] != byte) matched = fallback[matched];
    return matched + (needle[matched] == byte);
  };
  for (size_t size = 2; size < needle.size(); size++) {
    fallback[size] = extend(fallback[size - 1], needle[size - 1]);
  }
  uint32_t matched = 0;
  for (const char byte : text) {
    if ((matched = extend(matched, byte)) == needle.size()) return true;
  }
  return false;
}

}  // namespace search

}  // namespace lmview
