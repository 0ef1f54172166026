#include "exec/aggregate/aggregator.h"

#include "exec/aggregate/group_query.h"

namespace lmview {
namespace {

// Fewer keys are merged in less time than it takes to start again.
constexpr size_t kMinPartitionedKeys = 8192;
// About this many short keys can be read and hashed in the time that it takes to merge one.
constexpr double kRowsPerMergedKey = 16;

// Every partition repeats the filter and the reading of the key. So neither may compute, join or
// search through text.
bool IsQuickToRepeat(const Program& program, const std::vector<uint32_t>& key) {
  const auto is_stored = [&](uint32_t column) {
    const Column::Kind kind = program.columns[column].kind;
    return kind <= Column::kWholeValue || kind == Column::kItem || kind == Column::kItemValue;
  };
  const auto is_slow = [](const Node& node) {
    const bool is_text = node.op == Op::kText || node.op == Op::kInTexts;
    return node.op == Op::kNamed || (is_text && node.form == TextForm::kFolded) ||
           (node.op == Op::kText && node.relation == Relation::kContains);
  };
  return std::all_of(key.begin(), key.end(), is_stored) &&
         std::none_of(program.nodes.begin(), program.nodes.end(), is_slow);
}

}  // namespace

Aggregator::Aggregator(const Program& program, size_t limit, MemoryBudget& budget)
    : program_(program),
      entries_to_skip_(program.offset),
      entries_left_(limit),
      memory_(budget),
      groups_(std::in_place, program, memory_) {
  if (program.unnest) items_ = std::make_unique<ItemBatch>(program, memory_);
}

bool Aggregator::Take(ColumnBatch& batch) {
  Selection& rows = batch.selection();
  const size_t skipped = std::min(entries_to_skip_, rows.size());
  rows.DropFirst(skipped);
  rows.KeepFirst(entries_left_);
  const size_t taken = rows.size();
  if (items_) {
    items_->ForEach(batch, [this](ColumnBatch& items) { Add(items); });
  } else if (taken > 0) {
    Add(batch);
  }
  entries_to_skip_ -= skipped;
  return (entries_left_ -= taken) > 0;
}

void Aggregator::Add(ColumnBatch& batch) {
  rows_read_ += batch.size();
  if (!partition_.columns.empty()) partition_.Narrow(batch);
  if (!batch.selection().empty()) groups_->Add(batch);
}

// A partition pays where it leaves little to merge: a page of groups, or counts of distinct values.
std::vector<uint32_t> Aggregator::ColumnsToPartition(double progress) const {
  const auto are_many = [&](size_t keys) {
    return keys >= kMinPartitionedKeys && keys * kRowsPerMergedKey * progress >= rows_read_;
  };
  const size_t groups = groups_->size();
  const auto& page = program_.group_query;
  const bool wants_few = page && std::max(page->offset, page->limit) < groups / 8;
  if (are_many(groups) && wants_few && groups_->has_short_keys() &&
      IsQuickToRepeat(program_, program_.groups))
    return program_.groups;
  const auto [column, values] = groups_->LargestDistinctCount();
  if (are_many(values) && groups < values / 4 && IsQuickToRepeat(program_, {column}))
    return {column};
  return {};
}

// A partition of the groups has each of them whole, so only its own first page can be in the
// result.
void Aggregator::Seal(CancelCheck check) {
  if (partition_.columns.empty() || partition_.columns != program_.groups) return;
  Groups page(program_, memory_);
  page.Adopt(*groups_, ChooseGroups(*groups_, program_, memory_, check));
  groups_.emplace(program_, memory_).Merge(page, partition_.columns, check);
}

void Aggregator::Merge(ResultSink& sink, CancelCheck check) {
  Aggregator& other = static_cast<Aggregator&>(sink);
  other.memory_.Release();
  groups_->Merge(*other.groups_, partition_.columns, check);
}

void Aggregator::Write(Buffer& out, CancelCheck check) {
  const std::vector<uint32_t> chosen = ChooseGroups(*groups_, program_, memory_, check);
  const bool has_page = program_.group_query && !program_.groups.empty();
  const size_t skipped = has_page ? std::min(program_.group_query->offset, chosen.size()) : 0;
  out.Put(static_cast<double>(chosen.size() - skipped));
  for (size_t i = skipped; i < chosen.size(); i++) check(), groups_->Write(chosen[i], out);
}

}  // namespace lmview
