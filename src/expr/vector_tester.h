// Decides one condition on a value for the rows of a batch: once for each code, where that pays.
#ifndef LMVIEW_EXPR_VECTOR_TESTER_H_
#define LMVIEW_EXPR_VECTOR_TESTER_H_

#include "expr/code_set.h"
#include "expr/value_tester.h"

namespace lmview {

class VectorTester {
 public:
  VectorTester(const Program& program, const Node& test)
      : program_(program), test_(test), tester_(program) {}

  // The codes that pass, or null if it is quicker to test the rows, of which a batch has so many.
  const CodeSet* Decide(const Dictionary& dictionary, size_t rows);

  // These two keep the rows that pass.
  void Narrow(const CodedVector& values, Selection& rows);
  void Narrow(const Vector& values, Selection& rows);

 private:
  std::optional<CodeSet> OnScale(const Node& test, const Dictionary& dictionary);
  CodeSet ByEntry(const Dictionary& dictionary);

  const Program& program_;
  const Node& test_;
  ValueTester tester_;
  uint64_t dictionary_id_ = 0;
  std::optional<CodeSet> passing_;  // In that dictionary.
  Vector decoded_;
};

}  // namespace lmview

#endif
