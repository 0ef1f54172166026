// Exact arithmetic on any int64 or uint64.
#ifndef LMVIEW_EXPR_COMPUTE_INTEGER_H_
#define LMVIEW_EXPR_COMPUTE_INTEGER_H_

#include <cstdint>
#include <optional>
#include <utility>

namespace lmview {

struct Integer {
  static Integer From(bool is_signed, uint64_t bits) {
    const bool negative = is_signed && bits >> 63;
    return {negative, negative ? 0 - bits : bits};
  }

  uint64_t bits() const { return negative ? 0 - size : size; }

  bool negative;
  uint64_t size;
};

// These give nothing if the size is past 64 bits.

inline std::optional<Integer> Add(Integer a, Integer b) {
  if (a.size < b.size) std::swap(a, b);
  if (a.negative != b.negative) return Integer{a.negative, a.size - b.size};
  if (a.size + b.size < a.size) return {};
  return Integer{a.negative, a.size + b.size};
}

inline std::optional<Integer> Multiply(Integer a, Integer b) {
  if (b.size != 0 && a.size > UINT64_MAX / b.size) return {};
  return Integer{a.negative != b.negative, a.size * b.size};
}

}  // namespace lmview

#endif
