// What `unnest` makes of a batch of records: a row for each item of a list.
#ifndef LMVIEW_EXEC_DERIVE_ITEM_BATCH_H_
#define LMVIEW_EXEC_DERIVE_ITEM_BATCH_H_

#include "exec/derive/item_runs.h"
#include "exec/filter.h"
#include "exec/memory_budget.h"
#include "exec/record_batch.h"

namespace lmview {

class ItemBatch final : public ColumnBatch {
 public:
  ItemBatch(const Program& program, MemoryAccount& memory);

  // Calls `take` with each batch of the matching items of the selected records. It changes the
  // records' selection. It throws ValueFault only before the first call, and after that
  // RecordFault.
  template <typename Take>
  void ForEach(ColumnBatch& records, Take take) {
    for (Start(records); Next(take);) {
    }
  }

  // The same in steps, for a caller that pauses between them. Next tells whether it has had items.
  void Start(ColumnBatch& records);
  template <typename Take>
  bool Next(Take take) {
    return LoadNext() && TakeOrIsolate(*this, [&] {
             if (unnest_.condition != Program::kNoCondition)
               filter_.Apply(program_.nodes[unnest_.condition], *this, selection());
             if (!selection().empty()) take(*this);
             return true;
           });
  }

  Row EntryOf(size_t row) const override { return records_->EntryOf(record_of_row_[row]); }
  uint64_t OrderOf(size_t row) const override { return records_->OrderOf(record_of_row_[row]); }

 private:
  void ReadLists();
  bool LoadNext();
  // The column of `inner_` that has this one's values.
  std::optional<uint32_t> InnerColumnOf(uint32_t column) const;
  bool IsOfRecord(uint32_t column) const;
  void PassSelectionOn();
  bool Fill(uint32_t column, Vector& out) override;
  CodedVector FindCodes(uint32_t column) override;
  void SelectByRecord(const Node& condition, Selection& rows) override;

  const Unnest& unnest_;
  MemoryAccount& memory_;
  size_t charged_ = 0;
  Filter filter_;
  ColumnBatch* records_ = nullptr;
  const uint16_t* record_of_row_ = nullptr;
  ColumnBatch* inner_ = nullptr;  // This batch's items, unless they are values in `items_`.
  uint64_t passed_on_ = 0;        // The generation for which those two batches have been restarted.
  Selection passing_;
  std::vector<std::vector<uint32_t>> record_codes_;  // By column.

  // The records' batch may have the items apart.
  bool is_apart_ = false;
  ItemRuns runs_;

  // Otherwise those of all the selected records are read from them first.
  Vector items_;
  std::vector<uint16_t> record_of_item_;
  size_t first_ = 0;  // The item that is this batch's first row.
  size_t next_ = 0;
  std::optional<RecordBatch> messages_;
  Row message_rows_[kMaxRecords];
};

}  // namespace lmview

#endif
