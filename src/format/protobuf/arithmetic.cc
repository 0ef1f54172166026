#include "format/protobuf/arithmetic.h"

#include <cfloat>

#include "expr/compute/integer.h"
#include "format/protobuf/wire.h"

namespace lmview {
namespace {

std::string ToString(Integer number) {
  return (number.negative ? "-" : "") + std::to_string(number.size);
}

// An operand with a fraction. Doubles are exact only up to 2^53.
std::optional<Integer> ComputeInDoubles(Integer old, const Edit& edit) {
  constexpr double kMostExact = 9007199254740991;
  const auto magnitude = static_cast<double>(old.size);
  const double result = edit.Compute(old.negative ? -magnitude : magnitude);
  if (magnitude > kMostExact || !(std::abs(result) <= kMostExact)) return {};
  if (result != std::floor(result)) edit.Refuse("the result is no integer");
  return Integer{result < 0, static_cast<uint64_t>(std::abs(result))};
}

bool Has32Bits(Scalar scalar) {
  return scalar == Scalar::kInt32 || scalar == Scalar::kUint32 || scalar == Scalar::kSint32 ||
         WireTypeOf(scalar) == kFixed32Wire;
}

uint64_t ComputeInteger(Scalar scalar, uint64_t bits, const Edit& edit) {
  const bool is_signed = DomainOf(scalar) == Domain::kSigned;
  const Integer old = Integer::From(is_signed, bits);
  const Integer operand{edit.operand.kind == OperandKind::kNegative, edit.operand.bits};
  const auto result = edit.operand.kind == OperandKind::kReal ? ComputeInDoubles(old, edit)
                      : edit.action == Action::kAdd           ? Add(old, operand)
                                                              : Multiply(old, operand);
  const uint64_t most = UINT64_MAX >> ((Has32Bits(scalar) ? 32 : 0) + is_signed);
  const Integer least{is_signed, is_signed ? most + 1 : 0};
  if (result && result->size <= (result->negative ? least.size : most)) return result->bits();
  edit.Refuse("it is " + ToString(old) + ", and the result is " +
              (result ? ToString(*result) + ", " : "") + "no exact integer from " +
              ToString(least) + " to " + std::to_string(most));
}

}  // namespace

uint64_t ComputeScalar(Scalar scalar, uint64_t old, const Edit& edit) {
  Require(IsNumeric(DomainOf(scalar)) && scalar != Scalar::kBool);
  if (DomainOf(scalar) != Domain::kDouble) return ComputeInteger(scalar, old, edit);
  const double result = edit.Compute(BitCast<double>(old));
  const bool is_float = scalar == Scalar::kFloat;
  if (std::isfinite(BitCast<double>(old)) && std::abs(result) > (is_float ? FLT_MAX : DBL_MAX))
    edit.Refuse("the result is too large for its field");
  return BitCast<uint64_t>(is_float ? double{static_cast<float>(result)} : result);
}

void PutScalar(Scalar scalar, uint64_t bits, Buffer& out) {
  if (scalar == Scalar::kFloat) return out.Put(static_cast<float>(BitCast<double>(bits)));
  if (WireTypeOf(scalar) == kFixed32Wire) return out.Put(static_cast<uint32_t>(bits));
  if (WireTypeOf(scalar) == kFixed64Wire) return out.Put(bits);
  const bool zigzags = scalar == Scalar::kSint32 || scalar == Scalar::kSint64;
  out.PutVarint(zigzags ? bits << 1 ^ (0 - (bits >> 63)) : bits);
}

}  // namespace lmview
