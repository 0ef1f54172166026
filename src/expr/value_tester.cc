#include "expr/value_tester.h"

#include "expr/json_value.h"
#include "expr/search.h"

namespace lmview {
namespace {

bool Relates(Bytes text, Relation relation, Bytes operand) {
  const auto lies_at = [&](size_t at) {
    // Most texts differ in their first byte, which saves the call.
    return operand.empty() || (text[at] == operand[0] &&
                               std::memcmp(text.data() + at, operand.data(), operand.size()) == 0);
  };
  switch (relation) {
    case Relation::kEqual:
      return text.size() == operand.size() && lies_at(0);
    case Relation::kLess:
      return text < operand;
    case Relation::kAtMost:
      return text <= operand;
    case Relation::kGreater:
      return text > operand;
    case Relation::kAtLeast:
      return text >= operand;
    case Relation::kStartsWith:
      return text.size() >= operand.size() && lies_at(0);
    case Relation::kEndsWith:
      return text.size() >= operand.size() && lies_at(text.size() - operand.size());
    default:
      return Contains(text, operand);
  }
}

template <typename Item, typename ItemAt>
bool IsInSorted(size_t count, const Item& wanted, ItemAt item_at) {
  if (count == 0) return false;
  size_t low = 0;
  for (; count > 1; count -= count / 2) low += item_at(low + count / 2) <= wanted ? count / 2 : 0;
  return item_at(low) == wanted;
}

}  // namespace

LMVIEW_INLINE Bytes ValueTester::InForm(const Node& test, Bytes text) {
  if (test.form == TextForm::kStored) return text;
  if (test.domain == Domain::kUtf8) text = CanonicalFromUtf8(text, canonical_);
  if (test.form == TextForm::kCanonical) return text;
  if (test.form == TextForm::kSplitPairs) return SplitPairs(text, formed_);
  return FoldCase(text, program_.folds, program_.fold_count, formed_);
}

bool ValueTester::PassesOther(const Node* test, const Value& value) {
  switch (test->op) {
    case Op::kText:
      return value.is_set && Relates(InForm(*test, value.bytes), test->relation, test->operand);
    case Op::kInTexts: {
      const Bytes text = InForm(*test, value.bytes);
      return value.is_set && MarkOf(text) & test->least &&
             IsInSorted(test->count, text, [test](size_t i) { return test->TextAt(i); });
    }
    case Op::kInNumbers:
      return value.is_set && IsInSorted(test->count, RankOf(test->domain, value.bits),
                                        [test](size_t i) { return test->OrdinalAt(i); });
    case Op::kIsUnset:
      return !value.is_set;
    case Op::kAsText: {
      const Value text = TextIn(value);
      return text.is_set && Passes(test + 1, text);
    }
    case Op::kNot:
      return !Passes(test + 1, value);
    default:
      const bool decisive = test->op == Op::kAny;
      for (const Node* child = test + 1; child < program_.After(*test);
           child = program_.After(*child)) {
        if (Passes(child, value) == decisive) return decisive;
      }
      return !decisive;
  }
}

}  // namespace lmview
