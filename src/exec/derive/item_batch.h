// What `unnest` makes of a batch of records: a row for each item of a list.
#ifndef LMVIEW_EXEC_DERIVE_ITEM_BATCH_H_
#define LMVIEW_EXEC_DERIVE_ITEM_BATCH_H_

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
    ReadLists(records);
    for (first_ = 0; first_ < items_.size(); first_ += size()) {
      Load();
      TakeOrIsolate(*this, [&] {
        if (unnest_.condition != Program::kNoCondition)
          filter_.Apply(program_.nodes[unnest_.condition], *this, selection());
        if (!selection().empty()) take(*this);
        return true;
      });
    }
  }

  const Row& EntryOf(size_t row) const override {
    return records_->EntryOf(record_of_item_[first_ + row]);
  }
  uint64_t OrderOf(size_t row) const override {
    return records_->OrderOf(record_of_item_[first_ + row]);
  }

 private:
  void ReadLists(ColumnBatch& records);
  void Load();
  void SetToRecordsOf(const Selection& rows, Selection& records) const;
  void PassSelectionOn();
  bool Fill(uint32_t column, Vector& out) override;
  void SelectByRecord(const Node& condition, Selection& rows) override;

  const Unnest& unnest_;
  MemoryAccount& memory_;
  size_t charged_ = 0;
  Filter filter_;
  ColumnBatch* records_ = nullptr;
  Vector items_;  // Of all the selected records.
  std::vector<uint16_t> record_of_item_;
  size_t first_ = 0;                     // The item that is this batch's first row.
  std::optional<RecordBatch> messages_;  // This batch's items, if they are messages.
  Row message_rows_[kMaxRecords];
  uint64_t passed_on_ = 0;  // The generation for which those two batches have been restarted.
  Selection passing_;
};

}  // namespace lmview

#endif
