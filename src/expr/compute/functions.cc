#include "expr/functions.h"

#include "expr/compute/time_zone.h"
#include "expr/word_reader.h"

namespace lmview {
namespace {

Domain CheckArithmetic(const Call& call, const std::vector<Domain>& operands) {
  Require(call.option <= static_cast<uint32_t>(NumberType::kDouble));
  const auto type = static_cast<NumberType>(call.option);
  const bool converts = call.function == Function::kConvert, is_real = type == NumberType::kDouble;
  Require(operands.size() == (converts ? 1 : 2) && (is_real || call.function != Function::kDivide));
  for (const Domain domain : operands) {
    Require(IsNumeric(domain) && (domain == Domain::kDouble) == (is_real && !converts));
  }
  return is_real                       ? Domain::kDouble
         : type == NumberType::kUint64 ? Domain::kUnsigned
                                       : Domain::kSigned;
}

// Text that may be broken makes the whole choice such.
Domain CheckChoice(const Domain* first, const Domain* end) {
  Domain result = *first;
  for (const Domain* each = first; each < end; each++) {
    Require(*each == result || (IsText(*each) && IsText(result)));
    if (*each == Domain::kUtf8) result = *each;
  }
  return result;
}

}  // namespace

Domain CheckCall(const Call& call, const std::vector<Domain>& operands) {
  Require(!operands.empty());
  const Domain* const end = operands.data() + operands.size();
  if (call.function <= Function::kConvert) return CheckArithmetic(call, operands);
  if (call.function == Function::kCoalesce) return CheckChoice(operands.data(), end);
  if (call.function == Function::kIf) {
    Require(operands.size() == 3 && operands[0] == Domain::kUnsigned);
    return CheckChoice(&operands[1], end);
  }
  Require(operands.size() == 1);
  const Domain input = operands[0];
  switch (call.function) {
    case Function::kTextLength:
    case Function::kByteLength:
      return Require(!IsNumeric(input)), Domain::kSigned;
    case Function::kFold:
      return Require(IsText(input)), Domain::kCanonical;
    case Function::kNumberOf:
      return Require(input == Domain::kBytes), Domain::kDouble;
    case Function::kTextOf:
      return Require(input == Domain::kBytes), Domain::kCanonical;
    case Function::kJsonOf:
      return Require(input != Domain::kSigned && input != Domain::kBytes), Domain::kBytes;
    case Function::kToTime:
      return Require(call.option == 1 || call.option == 1000), Domain::kSigned;
    default:
      Require(input == Domain::kSigned && TimeZone::IsWhole(call.detail));
      Require(call.option <= (call.function == Function::kPart
                                  ? static_cast<uint32_t>(TimePart::kYear)
                                  : static_cast<uint32_t>(TimeUnit::kYear)));
      return Domain::kSigned;
  }
}

}  // namespace lmview
