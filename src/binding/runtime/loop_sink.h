// One call of a loop over an unsorted query: fills a table of rows with the next matches.
#ifndef LMVIEW_BINDING_RUNTIME_LOOP_SINK_H_
#define LMVIEW_BINDING_RUNTIME_LOOP_SINK_H_

#include "binding/runtime/row_table.h"
#include "binding/runtime/staged_query.h"

namespace lmview {

inline size_t WantedRows(const Scratch& scratch, const Span<RowLocation>& locations) {
  const size_t wanted = std::min<size_t>(locations.size, static_cast<uint32_t>(scratch.count));
  if (wanted == 0) RefuseCall("row count");
  return wanted;
}

class LoopSink final : public Sink {
 public:
  // `expected` is how many rows the loop may want in all, and `offset` how many to skip first.
  LoopSink(Query& query, const Napi::Value& table, size_t expected, size_t offset)
      : query_(query),
        locations_(table, napi_int32_array),
        expected_(std::min(expected, locations_.size)),
        wanted_(WantedRows(query.scratch, locations_)),
        table_(query.txn, query.scratch),
        to_skip_(offset) {}

  // Leaves the source on the last row that it has looked at, and tells JS the outcome. The rows
  // before a malformed record come first: the next call seeks, and meets it again. Gives the
  // source's unread keys.
  Bytes Fill(const Sources& sources) {
    Bytes unread;
    try {
      Source& source = query_.executor.RunFirst(
          sources, *this,
          [this, pace = GrowingPace(*this)]() mutable { return IsFarPastMatch() ? 0 : pace(); });
      source.Rewind(is_full() ? last_order_ + 1 : source.next_order());
      query_.scratch.done = source.state() == Source::kEnded;
      unread = source.unread_keys();
    } catch (const RecordFault&) {
      query_.txn.cursor.Forget();
      if (count_ == 0) throw;
      query_.scratch.done = false;
    }
    query_.scratch.count = static_cast<int32_t>(count_);
    return unread;
  }

  bool Begin(const Source& source) override {
    source_ = &source;
    // More than this call has asked for, if that saves the next one.
    const size_t all = source.match_count().value_or(SIZE_MAX);
    if (all <= expected_ && !table_.copies()) wanted_ = std::max(wanted_, all);
    return true;
  }

  bool Take(ColumnBatch& batch) override {
    const size_t skipped = std::min(to_skip_, batch.selection().size());
    batch.selection().DropFirst(skipped);
    to_skip_ -= skipped;
    if (batch.selection().empty()) return true;
    if (count_ == 0) first_order_ = batch.OrderOf(batch.selection()[0]);
    for (const size_t row : batch.selection()) {
      table_.Add(batch.EntryOf(row), locations_.data[count_++]);
      if (is_full()) return last_order_ = batch.OrderOf(row), false;
    }
    return true;
  }

  // No more than a scan can give back.
  size_t Wanted() const override { return std::min(to_skip_ + wanted_ - count_, kMaxRecords); }

 private:
  bool is_full() const { return count_ == wanted_ || table_.full(); }

  // A loop may leave early, so a call that has a row does not look much further for more.
  bool IsFarPastMatch() const { return count_ > 0 && source_->next_order() - first_order_ > 2048; }

  Query& query_;
  const Span<RowLocation> locations_;
  const size_t expected_;
  size_t wanted_;
  RowTable table_;
  size_t to_skip_;
  const Source* source_ = nullptr;
  size_t count_ = 0;
  uint64_t first_order_ = 0;  // The number of its first row.
  uint64_t last_order_ = 0;   // The number of the row that has filled the table.
};

}  // namespace lmview

#endif
