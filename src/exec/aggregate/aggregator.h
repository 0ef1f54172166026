// Counts and measures the rows that match, in groups or as one.
#ifndef LMVIEW_EXEC_AGGREGATE_AGGREGATOR_H_
#define LMVIEW_EXEC_AGGREGATE_AGGREGATOR_H_

#include "exec/aggregate/groups.h"
#include "exec/derive/item_batch.h"

namespace lmview {

// lib/query/totals.ts reads what it writes: the number of groups as a double, and then each group.
class Aggregator final : public ResultSink {
 public:
  // It skips the program's offset, and takes the next `limit` entries. With either, it cannot be
  // merged.
  Aggregator(const Program& program, size_t limit, MemoryBudget& budget);

  bool Begin(const Source&) override { return entries_left_ > 0; }
  bool Take(ColumnBatch& batch) override;
  // Every thread may come to hold every group.
  bool ShouldMergeEarly() const override { return memory_.budget().IsGettingTight(); }
  std::vector<uint32_t> ColumnsToPartition(double progress) const override;
  void SetPartition(Partition partition) override { partition_ = std::move(partition); }
  void Seal(CancelCheck check) override;
  void Merge(ResultSink& other, CancelCheck check) override;
  void Write(Buffer& out, CancelCheck check) override;

 private:
  void Add(ColumnBatch& batch);

  const Program& program_;
  size_t entries_to_skip_;
  size_t entries_left_;
  MemoryAccount memory_;
  std::optional<Groups> groups_;  // Always there. Seal may replace it.
  size_t rows_read_ = 0;          // Those of its batches, selected or not.
  Partition partition_{};         // Without columns, it takes every key.
  std::unique_ptr<ItemBatch> items_;
};

}  // namespace lmview

#endif
