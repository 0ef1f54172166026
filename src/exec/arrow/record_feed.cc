#include "exec/arrow/record_feed.h"

#include "exec/sort/sorter.h"

namespace lmview {
namespace {

// The rows that a sort has found, in its order.
class SortedSource final : public RowSource {
 public:
  SortedSource(Bytes list, Bytes map, bool has_scores)
      : bytes_(list), list_(bytes_, 0), map_(map), has_scores_(has_scores) {}

  bool keeps_key_order() const override { return false; }
  std::optional<size_t> match_count() const override {
    constexpr size_t kRowSize = 2 * (sizeof(uint64_t) + sizeof(uint32_t));
    return bytes_.size() / (kRowSize + (has_scores_ ? sizeof(double) : 0));
  }

 private:
  size_t NextRows(Row* rows, BatchSize size) override {
    size_t count = 0;
    while (count < std::min(size.most, kMaxRecords) && !list_.ended()) {
      rows[count] = list_.TakeFrom(map_.data(), map_.size());
      // Sorted rows lie all over the file.
      PrefetchMemory(rows[count++].value.mv_data);
      if (has_scores_) list_.TakeScore();
    }
    return count;
  }
  State RowsState() const override { return list_.ended() ? kEnded : kGoing; }
  void GiveBack(size_t) override { RefuseCall("step back in a list of rows"); }

  const std::string bytes_;
  RowList list_;
  const Bytes map_;
  const bool has_scores_;
};

}  // namespace

void RecordFeed::Backlog::AddSelected(ColumnBatch& batch) {
  batch_ = &batch;
  one_at_a_time_ = false;
  rows_.insert(rows_.end(), batch.selection().begin(), batch.selection().end());
}

template <typename Work>
void RecordFeed::Backlog::Step(Work work) {
  const size_t count = one_at_a_time_ ? 1 : std::min(rows_.size(), kMaxRecords);
  batch_->Restart().SetList(rows_[count - 1] + size_t{1}, [&](uint16_t* list) {
    return std::copy_n(rows_.begin(), count, list), count;
  });
  try {
    rows_.erase(rows_.begin(), rows_.begin() + work(*batch_));
  } catch (const ValueFault& fault) {
    if (std::exchange(one_at_a_time_, true)) throw FaultIn(batch_->EntryOf(rows_[0]), fault);
  }
}

RecordFeed::RecordFeed(const ScanRange& range, const uint32_t* words, size_t available,
                       const JoinedDatabases& joined)
    : query_(range, words, available),
      joined_(joined),
      budget_(query_.program.max_memory),
      executor_(query_.program) {
  executor_.SetJoined(joined_);
  if (query_.program.unnest) item_batch_ = std::make_unique<ItemBatch>(query_.program, memory_);
}

void RecordFeed::ReadFrom(Sources sources, size_t limit) {
  sources_ = std::move(sources);
  entries_to_skip_ = query_.program.offset;
  entries_left_ = limit;
}

void RecordFeed::ReadFromList(Bytes list, Bytes map) {
  sources_.push_back(std::make_unique<SortedSource>(list, map, query_.program.search.has_value()));
  entries_left_ = *sources_[0]->match_count();
}

bool RecordFeed::Step(BatchBuilder& builder) {
  const auto add_rows = [&](ColumnBatch& batch) { return AddRows(batch, builder); };
  if (!items_.empty()) {
    items_.Step(add_rows);
  } else if (has_unread_items_) {
    has_unread_items_ =
        item_batch_->Next([this](ColumnBatch& batch) { items_.AddSelected(batch); });
  } else if (records_.empty()) {
    return FindRecords();
  } else if (item_batch_) {
    records_.Step([this](ColumnBatch& batch) {
      item_batch_->Start(batch);
      has_unread_items_ = true;
      return batch.selection().size();
    });
  } else {
    records_.Step(add_rows);
  }
  return true;
}

// Runs the executor for one batch, which lasts until the next. False if there is none.
bool RecordFeed::FindRecords() {
  if (entries_left_ == 0) return false;
  while (sources_.at(source_)->state() == Source::kGivenUp) source_++;
  Source& source = *sources_[source_];
  if (source.state() == Source::kEnded) return false;
  if (!pace_) pace_.emplace(static_cast<const Sink&>(*this));
  executor_.Run(source, *this, [most = (*pace_)()]() mutable { return std::exchange(most, 0); });
  return true;
}

bool RecordFeed::Take(ColumnBatch& batch) {
  Selection& rows = batch.selection();
  const size_t skipped = std::min(entries_to_skip_, rows.size());
  rows.DropFirst(skipped);
  rows.KeepFirst(entries_left_);
  records_.AddSelected(batch);
  entries_to_skip_ -= skipped;
  return (entries_left_ -= rows.size()) > 0;
}

// Adds the first of the selected rows, and tells how many.
size_t RecordFeed::AddRows(ColumnBatch& batch, BatchBuilder& builder) {
  const size_t count = CountFitting(batch);
  batch.selection().KeepFirst(count);
  // A builder's fault ends the export, so the second try only finds the row to blame.
  TakeOrIsolate(batch, [&] { return AppendSelected(batch, builder), true; });
  return count;
}

void RecordFeed::AppendSelected(ColumnBatch& batch, BatchBuilder& builder) {
  const Program& program = query_.program;
  uint32_t last = 0;
  try {
    builder.Append(batch.selection().size(),
                   [&](uint32_t input) -> const Values& { return InputOf(batch, last = input); });
  } catch (const ValueFault& fault) {
    const bool is_joined =
        last > 0 && program.columns[program.selected[last - 1]].kind == Column::kJoined;
    if (!is_joined || fault.is_out_of_range) throw;
    throw ValueFault{"a record that it joins cannot be read", nullptr};
  }
}

// It reads every column, so that a fault which may not count comes before any builder has changed.
size_t RecordFeed::CountFitting(ColumnBatch& batch) const {
  const uint16_t* const rows = batch.selection().begin();
  const size_t count = batch.selection().size();
  size_t sizes[kMaxRecords] = {};
  for (const uint32_t column : query_.program.selected) {
    const Vector& values = batch.Column(column);
    for (size_t i = 0; i < count && !IsNumeric(values.domain()); i++)
      sizes[i] += values.is_set()[rows[i]] ? values.bytes()[rows[i]].size() : 0;
  }
  size_t fitting = 1;
  for (size_t bytes = sizes[0]; fitting < count; fitting++) {
    if ((bytes += sizes[fitting]) > BatchBuilder::kBytesPerStep) break;
  }
  return fitting;
}

const Values& RecordFeed::InputOf(ColumnBatch& batch, uint32_t input) {
  const std::vector<uint32_t>& selected = query_.program.selected;
  Require(input <= selected.size());
  const Vector* const values = input == 0 ? nullptr : &batch.Column(selected[input - 1]);
  input_.resize(batch.selection().size());
  ForEach(batch.selection(), [&](size_t i, size_t row) {
    input_[i] = values ? (*values)[row] : Value{true, 0, BytesOf(batch.EntryOf(row).key)};
  });
  return input_;
}

}  // namespace lmview
