// A field's value, and bytes that sort as values do.
#ifndef LMVIEW_EXPR_VALUE_H_
#define LMVIEW_EXPR_VALUE_H_

#include <cmath>

#include "base/bytes.h"

namespace lmview {

// How values compare. The first three are numbers, and the others runs of bytes.
enum class Domain : uint8_t {
  kSigned,
  kUnsigned,
  kDouble,
  kBytes,
  kUtf8,       // As stored, and so perhaps broken.
  kCanonical,  // See text.h.
};

constexpr bool IsNumeric(Domain domain) { return domain <= Domain::kDouble; }
constexpr bool IsText(Domain domain) { return domain >= Domain::kUtf8; }

struct Value {
  bool is_set;
  uint64_t bits;  // Of an int64, a uint64 or a double.
  Bytes bytes;
};

// Thrown for a record that cannot be read, or a value that cannot be computed from it.
struct ValueFault {
  Bytes reason;  // Or the name of the computed value.
  const void* at;
  bool is_out_of_range = false;
};

inline Value ValueOfReal(double number) { return {true, BitCast<uint64_t>(number), {}}; }

// A number's ordinal is an unsigned integer of the same order. -0 is just below 0, and NaN above
// all.
constexpr uint64_t kSignBit = uint64_t{1} << 63;
constexpr uint64_t kZeroOrdinal = kSignBit;  // Of a signed integer or a double.
constexpr uint64_t kNanOrdinal = UINT64_MAX;

inline uint64_t OrdinalOf(double number) {
  const uint64_t bits = BitCast<uint64_t>(number);
  return std::isnan(number) ? kNanOrdinal : bits ^ ((0 - (bits >> 63)) | kSignBit);
}

LMVIEW_INLINE uint64_t OrdinalFromBits(Domain domain, uint64_t bits) {
  if (domain == Domain::kDouble) return OrdinalOf(BitCast<double>(bits));
  return domain == Domain::kSigned ? bits ^ kSignBit : bits;
}

inline uint64_t BitsFromOrdinal(Domain domain, uint64_t ordinal) {
  if (domain == Domain::kUnsigned) return ordinal;
  return domain == Domain::kSigned || ordinal & kSignBit ? ordinal ^ kSignBit : ~ordinal;
}

inline uint64_t WithoutMinusZero(Domain domain, uint64_t ordinal) {
  return ordinal + (domain == Domain::kDouble && ordinal == kZeroOrdinal - 1);
}

// The ordinal that a number shares with all that equal it.
LMVIEW_INLINE uint64_t RankOf(Domain domain, uint64_t bits) {
  return WithoutMinusZero(domain, OrdinalFromBits(domain, bits));
}

// The first eight bytes as a number, padded with zeros.
inline uint64_t HeadOf(Bytes bytes) {
  if (bytes.size() >= 8) return SwapBytes(Load<uint64_t>(bytes.data()));
  char head[8] = {};
  std::copy(bytes.begin(), bytes.end(), head);
  return SwapBytes(Load<uint64_t>(head));
}

// Below 0, 0 or above it, in the order of a sort. Text must be canonical.
LMVIEW_INLINE int CompareValues(Domain domain, const Value& a, const Value& b) {
  if (!a.is_set || !b.is_set) return a.is_set - b.is_set;
  if (!IsNumeric(domain)) return a.bytes.compare(b.bytes);
  const uint64_t first = RankOf(domain, a.bits), second = RankOf(domain, b.bits);
  return (first > second) - (first < second);
}

// A number that never orders values otherwise than they are, but ties more often. For text, stored
// or canonical, it tells only the first character, and only in ASCII.
LMVIEW_INLINE uint64_t RoughOrdinal(Domain domain, const Value& value) {
  if (!value.is_set) return 0;
  if (IsNumeric(domain)) return RankOf(domain, value.bits);
  if (domain == Domain::kBytes) return HeadOf(value.bytes);
  return value.bytes.empty() ? 0
                             : std::min<unsigned>(static_cast<unsigned char>(value.bytes[0]), 0x80);
}

// Appends bytes whose order is that of the values, with unset first. No value's bytes start with
// another's, so keys of several values can be joined, and turned round by flipping their bits.
// Text must be canonical. Page tokens and indexes hold these bytes, so they must never change.
void AppendSortKey(Domain domain, const Value& value, Buffer& key);

// The first value of a key that AppendSortKey has made. Its bytes lie in `out`.
Value FirstValueOf(Domain domain, Bytes key, Buffer& out);

// The first byte of a value's sort key.
enum SortKeyLead : unsigned char {
  kUnsetLead = 0x01,
  kRunLead = 0x02,  // Bytes or text.
  kRealLead = 0x03,
  kIntegerLead = 0x10,  // Plus the bytes that follow, or for a negative one less them and one more.
};

// The size of the first value in a key, or 0 if that is not whole.
size_t SortKeySize(Bytes key, bool flipped = false);

}  // namespace lmview

#endif
