// Values that can be told by an integer of the same order, and so can be stored as steps from a
// base.
#ifndef LMVIEW_EXPR_SCALE_H_
#define LMVIEW_EXPR_SCALE_H_

#include <optional>

#include "expr/value.h"

namespace lmview {

// Codes that count equal steps, and so have the order of their values.
struct Scale {
  // What the integer of a code means. Chunks store these numbers.
  enum Unit : uint8_t {
    kInteger,
    kOrdinal,      // Of a double.
    kDecimal,      // A double times 10^digits.
    kTime,         // The nanoseconds of a Timestamp.
    kBytes,        // So many bytes as there are digits, big-endian.
    kJsonOrdinal,  // These two are as the others, for a JSON value.
    kJsonDecimal,
    // The milliseconds of text as Date's toJSON gives it. With one digit, it is a JSON value.
    kDateText,
  };
  static constexpr unsigned kMaxDecimals = 6;
  static constexpr size_t kTimeSize = 12, kDateTextSize = 24;
  // Room for any value's bytes.
  using Scratch = char[kDateTextSize + 1];

  uint64_t IntegerOf(uint64_t code) const { return base + code * step; }
  // The value of an integer.
  Value ValueOf(uint64_t integer, Scratch& scratch) const;
  // For a decimal.
  double divisor() const {
    constexpr double kPowers[kMaxDecimals + 1] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6};
    return kPowers[digits];
  }

  Unit unit = kInteger;
  uint8_t digits = 0;
  uint64_t base = 0;
  uint64_t step = 1;
};

// For an integer of under 2^51. Unlike a cast, this vectorises on every processor.
LMVIEW_INLINE double SmallToDouble(uint64_t integer) {
  constexpr double kShift = 0x1.8p52;
  return BitCast<double>(integer + BitCast<uint64_t>(kShift)) - kShift;
}

LMVIEW_INLINE uint64_t DoubleFromOrdinal(uint64_t ordinal) {
  return ordinal ^ (((ordinal >> 63) - 1) | kSignBit);
}

// A Timestamp's bytes as nanoseconds since 1970, if they are valid and the number fits.
std::optional<int64_t> NanosOf(Bytes timestamp);

// Text as Date's toJSON gives it, for the years 0 to 9999, as milliseconds since 1970.
std::optional<int64_t> MillisOf(Bytes text);

}  // namespace lmview

#endif
