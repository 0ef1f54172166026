// Narrows a batch to the rows that meet the program's condition.
//
// It tries first the parts that have lately decided most rows for least work, so the order in which
// they were written does not matter.
#ifndef LMVIEW_EXEC_FILTER_H_
#define LMVIEW_EXEC_FILTER_H_

#include "exec/column_batch.h"

namespace lmview {

class Filter {
 public:
  explicit Filter(const Program& program) : program_(program) {}

  // For a single row it keeps the written order, and so reads just what a plain loop would. Throws
  // MalformedValue.
  void Apply(ColumnBatch& batch);
  // Call once the program has been parsed anew.
  void ForgetProgram() { root_.node = nullptr; }

 private:
  struct Part {
    const Node* node;
    float cost;  // A guess at the time for one row.
    float seen;  // These two count rows, and the older ones less.
    float passed;
    std::vector<Part> parts;  // Of an All, an Any or a Not.
  };

  Part PartFor(const Node& node) const;
  void Narrow(Part& part, ColumnBatch& batch, Selection& rows, size_t depth);
  static void Reorder(Part& part);
  bool Holds(const Node& node, ColumnBatch& batch, size_t row);
  Selection& Spare(size_t depth);

  const Program& program_;
  Part root_{};
  unsigned batches_ = 0;
  std::vector<std::unique_ptr<Selection>> spare_;
};

}  // namespace lmview

#endif
