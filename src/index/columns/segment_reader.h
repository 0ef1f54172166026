// Reads one segment at a time. Each thread has its own.
#ifndef LMVIEW_INDEX_COLUMNS_SEGMENT_READER_H_
#define LMVIEW_INDEX_COLUMNS_SEGMENT_READER_H_

#include "index/columns/chunk.h"
#include "index/columns/segments.h"
#include "index/columns/stored_columns.h"

namespace lmview {

// Opens one of a segment's chunks.
void OpenChunk(ColumnTrees& trees, Cursor& cursor, const Segment& segment, uint32_t column,
               Domain domain, Chunk& chunk);

class SegmentReader {
 public:
  SegmentReader(const ColumnTrees& trees, const StoredColumns& stored, const ScanRange& range)
      : trees_(trees),
        stored_(stored),
        range_(range),
        form_(range.db),
        columns_(stored.columns().size() + 1) {}

  // The segment has chunks. Nothing is read until it is asked for.
  void Open(const Segment& segment) { segment_ = segment, generation_++; }

  const StoredColumns& stored() const { return stored_; }
  Chunk& ChunkOf(uint32_t column) { return Opened(column).chunk; }
  // For a column of lengths: where each row's items start, and where the last row's end.
  const uint32_t* OffsetsOf(uint32_t list);

  // The rows whose keys lie within the range: the first, and the one after the last.
  std::pair<size_t, size_t> RowsInRange();
  // These two last until the next call.
  Bytes PrimaryKeyAt(size_t row);
  Bytes KeyAt(size_t row) { return form_(PrimaryKeyAt(row)); }
  // The stored entry of a row that no change masks.
  Row EntryAt(size_t row);

  // Those within the range, in the order of their keys.
  const std::vector<Change>& Changes();
  // Takes the rows that changes mask out of a batch that starts at row `first`.
  void Mask(size_t first, Selection& rows);

 private:
  struct Column {
    uint64_t generation = 0;
    Chunk chunk;
    std::vector<uint32_t> offsets;
  };

  Column& Opened(uint32_t column);
  Chunk& Keys();

  ColumnTrees trees_;
  const StoredColumns& stored_;
  const ScanRange& range_;
  PrimaryKeyForm form_;
  Cursor cursor_;
  Segment segment_;
  uint64_t generation_ = 0;
  std::vector<std::unique_ptr<Column>> columns_;  // The last is the keys'.
  Chunk::Scratch key_;
  uint64_t changes_generation_ = 0;
  std::vector<Change> changes_;
};

}  // namespace lmview

#endif
