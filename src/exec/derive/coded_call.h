// A computed value whose only varying operand comes as codes. It is worked out once for each code,
// and so has the same codes, with a dictionary of its own.
#ifndef LMVIEW_EXEC_DERIVE_CODED_CALL_H_
#define LMVIEW_EXEC_DERIVE_CODED_CALL_H_

#include "exec/column_batch.h"

namespace lmview {

class CodedCall final : private ColumnBatch {
 public:
  // The one operand of a call that is not constant, if it has just one.
  static std::optional<uint32_t> VaryingOperandOf(const Program& program, uint32_t column);

  CodedCall(const Program& program, uint32_t column, uint32_t operand)
      : ColumnBatch(program), column_(column), operand_(operand) {}

  // Null if the rows, of which a batch has selected so many, have to be computed one by one.
  const Dictionary* ResultsFor(const Dictionary& operand, size_t rows);

 private:
  void ComputeEntries();

  // As a batch, its rows are some of the operand's codes.
  bool Fill(uint32_t column, Vector& out) override;
  CodedVector FindCodes(uint32_t) override { return {}; }
  void SelectByRecord(const Node&, Selection&) override { Require(false); }
  Row EntryOf(size_t) const override { RefuseCall("entry of a code"); }
  uint64_t OrderOf(size_t row) const override { return first_code_ + row; }

  const uint32_t column_;
  const uint32_t operand_;
  const Dictionary* input_ = nullptr;
  uint64_t first_code_ = 0;
  uint64_t input_id_ = 0;  // Of the dictionary that the results are for.
  std::optional<Dictionary> results_;
  Vector entries_;
};

}  // namespace lmview

#endif
