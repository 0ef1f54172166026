// Reads one segment at a time. Each thread has its own.
#ifndef LMVIEW_INDEX_COLUMNS_SEGMENT_READER_H_
#define LMVIEW_INDEX_COLUMNS_SEGMENT_READER_H_

#include "exec/source.h"
#include "index/columns/changes.h"
#include "index/columns/segments.h"

namespace lmview {

// Opens one of a segment's chunks.
void OpenChunk(ColumnTrees& trees, Cursor& cursor, const Segment& segment, uint32_t column,
               Domain domain, Chunk& chunk);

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

class SegmentReader final : public ChunkSet {
 public:
  SegmentReader(const ColumnTrees& trees, const StoredColumns& stored, const ScanRange& range)
      : ChunkSet(stored), trees_(trees), range_(range), form_(range.db) {}

  // The segment has chunks. Nothing is read until it is asked for.
  void Open(const Segment& segment, SegmentOrder order = {});

  // The rows whose keys lie within the range: the first, and the one after the last.
  std::pair<size_t, size_t> RowsInRange();
  // These two last until the next call.
  Bytes PrimaryKeyAt(size_t row);
  Bytes KeyAt(size_t row) override { return form_(PrimaryKeyAt(row)); }
  // Those within the range, in the order of their keys.
  const std::vector<Change>& Changes();

  Row EntryAt(size_t row) override;
  uint64_t OrderAt(size_t row) const override { return order_.OfRow(row); }
  uint64_t LeastOrderAmong(size_t first, size_t count) const override {
    return OrderAt(order_.backward ? first + count - 1 : first);
  }
  void Mask(size_t first, Selection& rows) override;

 private:
  void OpenColumn(uint32_t column, Chunk& chunk, Buffer& bytes) override;
  Chunk& Keys();

  ColumnTrees trees_;
  const ScanRange& range_;
  PrimaryKeyForm form_;
  Cursor cursor_;
  Segment segment_;
  SegmentOrder order_{};
  bool has_keys_ = false;
  Chunk keys_;
  Scale::Scratch key_;
  bool has_changes_ = false;
  std::vector<Change> changes_;
};

}  // namespace lmview

#endif
