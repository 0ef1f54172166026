// Changes the segments of a column index, in one write transaction.
#ifndef LMVIEW_INDEX_COLUMNS_SEGMENT_WRITER_H_
#define LMVIEW_INDEX_COLUMNS_SEGMENT_WRITER_H_

#include "index/columns/chunk_writer.h"
#include "index/columns/extractor.h"
#include "index/columns/segments.h"

namespace lmview {

// Drops a segment's chunks and changes, and leaves it for the commit to write anew.
void Unchunk(Txn& txn, Index& index, const Segment& segment);

// The most rows that a segment takes, in a small database and in a large one.
struct SegmentRows {
  size_t small;
  size_t large;
};

class SegmentWriter {
 public:
  SegmentWriter(Txn& txn, Table& table, Index& index, const StoredColumns& stored,
                Extractor& extractor, SegmentRows rows);

  // These three throw RecordFault.

  void RewriteUnchunked();
  // If the tail has grown as long as a segment's changes may.
  void ShortenTail();
  // Cuts segments from the tail for a short time, and notes that in the index's progress.
  void Build();

 private:
  // Primary keys, as a Segment has them.
  struct Range {
    std::string after;
    std::string last;
  };
  struct RecordTotals {
    size_t rows;
    size_t bytes;
  };

  Segment SegmentOf(Bytes key);
  Segment SegmentAfter(Bytes last);
  RecordTotals Measure(const Range& range, size_t most_rows);
  size_t FullnessOf(RecordTotals records) const;
  size_t FullnessOf(const Segment& segment) const;
  void Absorb(const Segment& neighbour, Range& range);
  void Rewrite(Range range);
  size_t Cut(Range& range, size_t rows, bool is_all);
  void Store(Bytes last, size_t rows, size_t weight);

  Txn& txn_;
  const ScanRange records_;
  Index& index_;
  Extractor& extractor_;
  const size_t max_rows_;
  const StoredColumns& stored_;
  std::vector<ChunkWriter> columns_;
  ChunkWriter keys_{Domain::kBytes, true};
  Buffer chunk_;
};

}  // namespace lmview

#endif
