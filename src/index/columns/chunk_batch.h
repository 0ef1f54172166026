// A column batch of some rows of a segment's chunks, or of some items of one of its lists.
#ifndef LMVIEW_INDEX_COLUMNS_CHUNK_BATCH_H_
#define LMVIEW_INDEX_COLUMNS_CHUNK_BATCH_H_

#include "exec/source.h"
#include "index/columns/chunk_filter.h"

namespace lmview {

// Numbers a segment's rows and changes in the order in which a range travels through their keys.
struct SegmentOrder {
  // A segment has fewer changes than this.
  static constexpr uint64_t kRowStep = 1 << 20;

  uint64_t OfRow(size_t row) const { return OfChange(row, kRowStep - 1); }
  // `number` is its place among the segment's changes.
  uint64_t OfChange(size_t position, size_t number) const {
    const uint64_t within = position * kRowStep + number;
    return first + (backward ? (uint64_t{1} << kPartShift) - 1 - within : within);
  }

  uint64_t first;
  bool backward;
};

class ChunkBatch final : public ColumnBatch {
 public:
  ChunkBatch(const ColumnBinding& binding, SegmentReader& segment)
      : ColumnBatch(binding.program()),
        binding_(binding),
        segment_(segment),
        filter_(binding, segment) {}

  // Of the segment that the reader has open.
  bool IsRuledOut() { return program_.where() && filter_.RulesOut(*program_.where()); }
  // Selects those of these rows that no change masks.
  void Load(size_t first, size_t count, SegmentOrder order) {
    first_ = first, order_ = order;
    Begin(count);
    segment_.Mask(first, selection());
  }

  Row EntryOf(size_t row) const override { return segment_.EntryAt(first_ + row); }
  uint64_t OrderOf(size_t row) const override { return order_.OfRow(first_ + row); }

  const Dictionary* ScaleOf(uint32_t column) override {
    const uint32_t stored = binding_.ColumnOf(column);
    return stored == kNoColumn ? ColumnBatch::ScaleOf(column) : segment_.ChunkOf(stored).scale();
  }

  const uint32_t* ItemOffsets() override {
    return binding_.list() == kNoColumn ? nullptr : segment_.OffsetsOf(binding_.list()) + first_;
  }
  ColumnBatch& LoadItems(size_t first, size_t count) override {
    if (!items_) items_ = std::make_unique<ChunkBatch>(binding_.items(), segment_);
    items_->first_ = first;
    items_->Begin(count);
    return *items_;
  }

 private:
  CodedVector FindCodes(uint32_t column) override {
    const uint32_t stored = binding_.ColumnOf(column);
    return stored == kNoColumn ? ColumnBatch::FindCodes(column)
                               : segment_.ChunkOf(stored).CodesAt(first_, size());
  }
  bool Fill(uint32_t column, Vector& out) override {
    const bool is_stored = binding_.ColumnOf(column) != kNoColumn;
    if (is_stored) Codes(column)->Decode(selection(), out);
    return is_stored;
  }
  void SelectByRecord(const Node& condition, Selection& rows) override {
    filter_.Select(condition, first_, rows);
  }

  const ColumnBinding& binding_;
  SegmentReader& segment_;
  ChunkFilter filter_;
  size_t first_ = 0;
  SegmentOrder order_{};
  std::unique_ptr<ChunkBatch> items_;
};

}  // namespace lmview

#endif
