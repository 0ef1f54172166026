// The functions of computed values. Each works on vectors, for the selected rows. An unset operand
// gives an unset result.
#ifndef LMVIEW_EXPR_FUNCTIONS_H_
#define LMVIEW_EXPR_FUNCTIONS_H_

#include <optional>

#include "expr/coded_vector.h"

namespace lmview {

// lib/query/program.ts has the same numbers for these four.

enum class Function : uint8_t {
  // Their option is a NumberType, that of the result. The operands of a double are doubles.
  kAdd,
  kSubtract,
  kMultiply,
  kModulo,
  kBucket,
  kDivide,
  kConvert,
  kTextLength,
  kByteLength,
  kFold,
  // The number or the text that a JSON value is, if it is one.
  kNumberOf,
  kTextOf,
  kJsonOf,  // Of a double, text, or a bool.
  // Gives a time: milliseconds since 1970. For a number, its option is the milliseconds in one
  // unit.
  kToTime,
  kTruncate,  // Its option is a TimeUnit.
  kPart,      // Its option is a TimePart.
  // These two read an operand only if a row needs it, so the batch works them out.
  kIf,
  kCoalesce,
};

enum class NumberType : uint8_t { kSafeInteger, kInt64, kUint64, kDouble };
enum class TimeUnit : uint8_t { kMinute, kHour, kDay, kWeek, kMonth, kQuarter, kYear };
enum class TimePart : uint8_t { kMinute, kHour, kDay, kWeekday, kMonth, kYear };

struct Call {
  Function function = Function::kAdd;
  uint32_t option = 0;
  // For arithmetic, the name of the computed value. For kTruncate and kPart, a time zone.
  Bytes detail;
};

// The domain of its result. Refuses operands that the function does not take.
Domain CheckCall(const Call& call, const std::vector<Domain>& operands);

// With one operand, `b` is `a`. It throws ValueFault for an integer that is out of range.
void ComputeNumbers(const Call& call, const Vector& a, const Vector& b, const Selection& rows,
                    Vector& out);
void ComputeFromText(const Call& call, const Vector& a, const Selection& rows, Vector& out);
void ComputeJson(const Call& call, const Vector& a, const Selection& rows, Vector& out);
void ComputeTimes(const Call& call, const Vector& a, const Selection& rows, Vector& out);
// kToTime of one value that is set. Indexes store its results.
std::optional<int64_t> ToTime(Domain domain, const Value& value, int64_t unit);
// For kToTime of an operand on a scale: the scale on which the same codes give its results, if any.
std::optional<Scale> ScaleOfTimes(const Call& call, const Dictionary& operand);

}  // namespace lmview

#endif
