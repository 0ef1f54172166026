// Decides conditions on one value, whatever it was read from. Each thread has its own.
#ifndef LMVIEW_EXPR_VALUE_TESTER_H_
#define LMVIEW_EXPR_VALUE_TESTER_H_

#include "expr/program.h"

namespace lmview {

class ValueTester {
 public:
  explicit ValueTester(const Program& program) : program_(program) {}

  LMVIEW_INLINE bool Passes(const Node* test, const Value& value) {
    if (test->op != Op::kNumber) return PassesOther(test, value);
    const uint64_t ordinal = OrdinalFromBits(test->domain, value.bits);
    return value.is_set & (ordinal >= test->least) & (ordinal <= test->most);
  }

  size_t HeldBytes() const { return canonical_.capacity() + formed_.capacity(); }

 private:
  bool PassesOther(const Node* test, const Value& value);
  Bytes InForm(const Node& test, Bytes text);

  const Program& program_;
  Buffer canonical_;
  Buffer formed_;
};

}  // namespace lmview

#endif
