#include "exec/aggregate/aggregator.h"

#include "exec/aggregate/group_query.h"

namespace lmview {

Aggregator::Aggregator(const Program& program, size_t limit, MemoryBudget& budget)
    : program_(program),
      entries_to_skip_(program.offset),
      entries_left_(limit),
      memory_(budget),
      groups_(program, memory_) {
  if (program.unnest) items_ = std::make_unique<ItemBatch>(program, memory_);
}

bool Aggregator::Take(ColumnBatch& batch) {
  Selection& rows = batch.selection();
  const size_t skipped = std::min(entries_to_skip_, rows.size());
  rows.DropFirst(skipped);
  rows.KeepFirst(entries_left_);
  const size_t taken = rows.size();
  if (items_) {
    items_->ForEach(batch, [this](ColumnBatch& items) { groups_.Add(items); });
  } else if (taken > 0) {
    groups_.Add(batch);
  }
  entries_to_skip_ -= skipped;
  return (entries_left_ -= taken) > 0;
}

void Aggregator::Merge(ResultSink& sink, CancelCheck check) {
  Aggregator& other = static_cast<Aggregator&>(sink);
  other.memory_.Release();
  groups_.Merge(other.groups_, check);
}

void Aggregator::Write(Buffer& out, CancelCheck check) {
  const std::vector<uint32_t> chosen = ChooseGroups(groups_, program_, memory_, check);
  out.Put(static_cast<double>(chosen.size()));
  for (const uint32_t group : chosen) check(), groups_.Write(group, out);
}

}  // namespace lmview
