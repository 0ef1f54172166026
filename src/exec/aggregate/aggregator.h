// Counts and measures the rows that match, in groups or as one.
#ifndef LMVIEW_EXEC_AGGREGATE_AGGREGATOR_H_
#define LMVIEW_EXEC_AGGREGATE_AGGREGATOR_H_

#include "exec/aggregate/accumulator.h"
#include "exec/aggregate/group_table.h"
#include "exec/sink.h"

namespace lmview {

// lib/query/totals.ts reads what it writes, with values as in group_table.h:
//
//   result = groups:f64 (key:value* count:f64 measure:value*)*
class Aggregator final : public ResultSink {
 public:
  // It takes the first `limit` rows. One that has a limit cannot be merged.
  Aggregator(const Program& program, size_t limit, MemoryBudget& budget);

  bool Take(ColumnBatch& batch) override;
  // Every thread may come to hold every group.
  bool ShouldMergeEarly() const override { return memory_.budget().IsHalfUsed(); }
  void Merge(ResultSink& other, CancelCheck check) override;
  void Write(Buffer& out, CancelCheck check) override;

 private:
  void Resize(size_t groups);
  void ReadKeys(size_t first, size_t count, std::vector<Vector>& columns) const;
  bool IsBefore(uint32_t first, uint32_t second) const;
  std::vector<uint32_t> SortedGroups(CancelCheck check) const;

  const Program& program_;
  size_t rows_left_;
  MemoryAccount memory_;
  GroupTable table_{memory_};
  std::vector<uint64_t> counts_;  // By group.
  std::vector<std::unique_ptr<Accumulator>>
      accumulators_;  // One for each of the program's measures.
  std::vector<const Vector*> key_columns_;
};

}  // namespace lmview

#endif
