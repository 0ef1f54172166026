// A JSON value as queries hold it: a tag, and then bytes, so that values sort as those bytes do. It
// is of the domain of bytes, and so every operator takes it.
//
// Null, arrays and objects are unset. lib/query/json/values.ts has the same form, and indexes store
// it.
#ifndef LMVIEW_EXPR_JSON_VALUE_H_
#define LMVIEW_EXPR_JSON_VALUE_H_

#include "expr/value.h"

namespace lmview {

enum JsonTag : char {
  kFalseTag = 1,
  kTrueTag = 2,
  kNumberTag = 3,  // Its ordinal follows, big-endian. It is never -0.
  // Canonical text follows. With this tag, most text is such a value just as its record has it.
  kTextTag = '"',
};

constexpr size_t kJsonNumberSize = 9;

inline Value JsonBool(bool truth) { return {true, 0, Bytes(truth ? "\2" : "\1", 1)}; }

// `out` has room for one.
LMVIEW_INLINE Bytes WriteJsonOrdinal(uint64_t ordinal, char* out) {
  const uint64_t word = SwapBytes(ordinal);
  out[0] = kNumberTag;
  std::memcpy(out + 1, &word, sizeof word);
  return {out, kJsonNumberSize};
}

LMVIEW_INLINE Bytes WriteJsonNumber(double number, char* out) {
  return WriteJsonOrdinal(RankOf(Domain::kDouble, BitCast<uint64_t>(number)), out);
}

inline bool IsJsonNumber(Bytes bytes) {
  return bytes.size() == kJsonNumberSize && bytes[0] == kNumberTag;
}

// These two give a double or canonical text, and are unset for a value of another type.
LMVIEW_INLINE Value NumberIn(const Value& json) {
  if (!json.is_set || !IsJsonNumber(json.bytes)) return {};
  return {
      true, BitsFromOrdinal(Domain::kDouble, SwapBytes(Load<uint64_t>(json.bytes.data() + 1))), {}};
}

LMVIEW_INLINE Value TextIn(const Value& json) {
  if (!json.is_set || json.bytes.empty() || json.bytes[0] != kTextTag) return {};
  return {true, 0, {json.bytes.data() + 1, json.bytes.size() - 1}};
}

}  // namespace lmview

#endif
