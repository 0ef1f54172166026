// Narrows a batch to the rows that meet a condition.
//
// It tries first the parts that have lately decided most rows for least work, so the order in which
// they were written does not matter. But no row matches without the reads that a plain loop would
// have made first, and that could have found it malformed.
#ifndef LMVIEW_EXEC_FILTER_H_
#define LMVIEW_EXEC_FILTER_H_

#include "exec/column_batch.h"

namespace lmview {

class Filter {
 public:
  // Whether a row that fails is left out of the query. Otherwise the outcome is a value.
  enum Use { kDropsRows, kGivesValue };

  Filter(const Program& program, Use use) : program_(program), use_(use) {}

  // The condition must be the same in each call. Throws ValueFault.
  void Apply(const Node& condition, ColumnBatch& batch, Selection& rows);
  // Before the first call: takes this part to hold for every row. It must lie only within Alls, and
  // after those that are left out already.
  void LeaveOut(const Node& part) { left_out_.push_back(&part); }
  // Call once the program has been parsed anew.
  void ForgetProgram() { root_.node = nullptr; }

 private:
  struct Part {
    const Node* node;
    float cost;  // A guess at the time for one row.
    float seen;  // These two count rows, and the older ones less.
    float passed;
    bool can_fault;
    std::vector<Part> parts;  // Of an All, an Any or a Not.
  };

  bool IsLeftOut(const Node& node) const {
    return !left_out_.empty() && std::binary_search(left_out_.begin(), left_out_.end(), &node);
  }
  Part PartFor(const Node& node) const;
  void Narrow(Part& part, ColumnBatch& batch, Selection& rows, size_t depth);
  static void Reorder(Part& part, bool drops_rows);
  bool Holds(const Node& node, ColumnBatch& batch, size_t row, bool drops_rows);
  Selection& Spare(size_t depth);

  const Program& program_;
  const Use use_;
  std::vector<const Node*> left_out_;
  Part root_{};
  unsigned batches_ = 0;
  std::vector<std::unique_ptr<Selection>> spare_;
};

}  // namespace lmview

#endif
