// Arithmetic. Integers are exact, or else out of range.
#include "expr/compute/integer.h"
#include "expr/functions.h"

namespace lmview {
namespace {

constexpr uint64_t kTwoTo53 = uint64_t{1} << 53;

bool Fits(Integer number, NumberType type) {
  if (type == NumberType::kUint64) return !number.negative || number.size == 0;
  return type == NumberType::kInt64 ? number.size < kSignBit + number.negative
                                    : number.size <= kTwoTo53;
}

std::optional<Integer> Exactly(Function function, Integer a, Integer b) {
  switch (function) {
    case Function::kAdd:
      return Add(a, b);
    case Function::kSubtract:
      return Add(a, {!b.negative, b.size});
    case Function::kMultiply:
      return Multiply(a, b);
    case Function::kModulo:
      return Integer{a.negative, a.size % b.size};
    case Function::kBucket: {
      const uint64_t rest = a.size % b.size;
      return Add(a, {true, a.negative && rest != 0 ? b.size - rest : rest});
    }
    default:
      return a;
  }
}

// The same for operands of under 31 bits, whose result fits an int64.
template <Function kFunction>
LMVIEW_INLINE int64_t OfSmall(int32_t a, int32_t b) {
  if constexpr (kFunction == Function::kAdd) return int64_t{a} + b;
  if constexpr (kFunction == Function::kSubtract) return int64_t{a} - b;
  if constexpr (kFunction == Function::kMultiply) return int64_t{a} * b;
  if constexpr (kFunction == Function::kModulo) return a % b;
  if constexpr (kFunction == Function::kBucket)
    return int64_t{a} - a % b - (a % b < 0 ? std::abs(b) : 0);
  return a;
}

template <Function kFunction>
void ComputeIntegers(const Call& call, const Vector& a, const Vector& b, const Selection& rows,
                     Vector& out) {
  constexpr bool kDivides = kFunction == Function::kModulo || kFunction == Function::kBucket;
  const auto type = static_cast<NumberType>(call.option);
  // Adding this to a small number leaves it below 2^31.
  const auto bias_of = [](const Vector& values) {
    return values.domain() == Domain::kSigned ? uint64_t{1} << 30 : 0;
  };
  const uint64_t a_bias = bias_of(a), b_bias = bias_of(b);
  const int64_t least = type == NumberType::kUint64 ? 0 : -static_cast<int64_t>(kTwoTo53);
  const uint8_t *a_set = a.is_set(), *b_set = b.is_set();
  const uint64_t *a_bits = a.bits(), *b_bits = b.bits();
  uint8_t* const is_set = out.is_set();
  uint64_t* const bits = out.bits();
  if constexpr (!kDivides) {
    // Operands and results are mostly small, and one check then serves all rows.
    const uint64_t result_bias = type == NumberType::kUint64 ? 0 : kTwoTo53 / 2;
    const uint64_t large = OrOfAtLeast(rows, [=](size_t row) {
      const uint64_t x = a_bits[row], y = b_bits[row];
      bits[row] = static_cast<uint64_t>(
          OfSmall<kFunction>(static_cast<int32_t>(x), static_cast<int32_t>(y)));
      return ((x + a_bias) | (y + b_bias)) >> 31 | (bits[row] + result_bias) >> 53;
    });
    if (large == 0)
      return ForAtLeast(rows, [=](size_t row) { is_set[row] = a_set[row] & b_set[row]; });
  }
  for (const size_t row : rows) {
    const uint64_t x = a_bits[row], y = b_bits[row];
    if (!(is_set[row] = a_set[row] & b_set[row] & (!kDivides || y != 0))) continue;
    if (((x + a_bias) | (y + b_bias)) >> 31 == 0) {
      const int64_t small = OfSmall<kFunction>(static_cast<int32_t>(x), static_cast<int32_t>(y));
      bits[row] = static_cast<uint64_t>(small);
      if (small >= least && small <= static_cast<int64_t>(kTwoTo53)) continue;
    }
    const auto exact = Exactly(kFunction, Integer::From(a.domain() == Domain::kSigned, x),
                               Integer::From(b.domain() == Domain::kSigned, y));
    if (!exact || !Fits(*exact, type)) throw ValueFault{call.detail, nullptr, true};
    bits[row] = exact->bits();
  }
}

template <Function kFunction>
void ComputeReals(const Vector& a, const Vector& b, const Selection& rows, Vector& out) {
  const uint8_t *a_set = a.is_set(), *b_set = b.is_set();
  const uint64_t *a_bits = a.bits(), *b_bits = b.bits();
  uint8_t* const is_set = out.is_set();
  uint64_t* const bits = out.bits();
  const bool is_signed = a.domain() == Domain::kSigned;
  ForAtLeast(rows, [=](size_t row) {
    const double x = BitCast<double>(a_bits[row]), y = BitCast<double>(b_bits[row]);
    double result;
    switch (kFunction) {
      case Function::kAdd:
        result = x + y;
        break;
      case Function::kSubtract:
        result = x - y;
        break;
      case Function::kMultiply:
        result = x * y;
        break;
      case Function::kModulo:
        result = std::fmod(x, y);
        break;
      case Function::kBucket:
        result = std::floor(x / y) * y;
        break;
      case Function::kDivide:
        result = x / y;
        break;
      default:
        result = is_signed ? static_cast<double>(static_cast<int64_t>(a_bits[row]))
                           : static_cast<double>(a_bits[row]);
    }
    bits[row] = BitCast<uint64_t>(result);
  });
  ForAtLeast(rows, [=](size_t row) {
    is_set[row] =
        a_set[row] & b_set[row] & (kFunction != Function::kModulo || b_bits[row] << 1 != 0);
  });
}

template <Function kFunction>
void Compute(const Call& call, const Vector& a, const Vector& b, const Selection& rows,
             Vector& out) {
  out.domain() == Domain::kDouble ? ComputeReals<kFunction>(a, b, rows, out)
                                  : ComputeIntegers<kFunction>(call, a, b, rows, out);
}

}  // namespace

void ComputeNumbers(const Call& call, const Vector& a, const Vector& b, const Selection& rows,
                    Vector& out) {
  switch (call.function) {
    case Function::kAdd:
      return Compute<Function::kAdd>(call, a, b, rows, out);
    case Function::kSubtract:
      return Compute<Function::kSubtract>(call, a, b, rows, out);
    case Function::kMultiply:
      return Compute<Function::kMultiply>(call, a, b, rows, out);
    case Function::kModulo:
      return Compute<Function::kModulo>(call, a, b, rows, out);
    case Function::kBucket:
      return Compute<Function::kBucket>(call, a, b, rows, out);
    case Function::kDivide:
      return ComputeReals<Function::kDivide>(a, b, rows, out);
    default:
      return Compute<Function::kConvert>(call, a, b, rows, out);
  }
}

}  // namespace lmview
