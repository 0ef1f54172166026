// The functions between JSON values and those of one type.
#include "expr/functions.h"
#include "expr/json_value.h"

namespace lmview {
namespace {

Value JsonOf(Domain domain, const Value& value, Arena& arena) {
  if (!value.is_set) return {};
  if (domain == Domain::kUnsigned) return JsonBool(value.bits != 0);
  if (domain == Domain::kDouble)
    return {true, 0, WriteJsonNumber(BitCast<double>(value.bits), arena.Allocate(kJsonNumberSize))};
  char* const tagged = arena.Allocate(1 + value.bytes.size());
  *tagged = kTextTag;
  std::copy(value.bytes.begin(), value.bytes.end(), tagged + 1);
  return {true, 0, {tagged, 1 + value.bytes.size()}};
}

}  // namespace

void ComputeJson(const Call& call, const Vector& a, const Selection& rows, Vector& out) {
  Buffer canonical;
  for (const size_t row : rows) {
    out.Set(row,
            call.function == Function::kNumberOf ? NumberIn(a[row])
            : call.function == Function::kTextOf
                ? TextIn(a[row])
                : JsonOf(a.domain(), a.is_set()[row] ? CanonicalAt(a, row, canonical) : Value{},
                         out.arena()));
  }
}

}  // namespace lmview
