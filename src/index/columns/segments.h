// How a column index lies in its three databases. docs/internals/formats.md describes the bytes.
//
// Segments divide the primary keys into ranges. Each has a chunk for each column, and a few changes
// that have been made since those were written. Keys past the last segment are the tail.
#ifndef LMVIEW_INDEX_COLUMNS_SEGMENTS_H_
#define LMVIEW_INDEX_COLUMNS_SEGMENTS_H_

#include "index/index.h"
#include "index/primary_key.h"

namespace lmview {

inline const std::vector<TreeLayout> kColumnIndexLayout = {
    {"", 0, false}, {".data", 0, false}, {".changes", 0, false}};
enum ColumnTree { kSegmentTree, kChunkTree, kChangeTree };

// Those databases for a reader, which may be on any thread.
struct ColumnTrees {
  ColumnTrees(const Txn& owner, const Index& index);

  // To the first entry from this key on.
  bool Seek(Cursor& cursor, ColumnTree tree, Bytes key, Row& row) {
    return cursor.SeekIn(txn, trees[tree], reading, key, row);
  }

  MDB_txn* txn;
  bool reading;
  lmv_tree trees[3];
};

struct SegmentRecord {
  // 0 if it has no chunks, because the transaction will rewrite it. Its rows are then read from the
  // records, as those of the tail are.
  uint64_t id = 0;
  uint32_t rows = 0;
  uint16_t max_changes = 0;
  uint16_t weight = 0;  // In thousandths of the limit on bytes that it is nearest to.
};

struct Segment : SegmentRecord {
  bool is_tail() const { return last.empty(); }
  bool has_chunks() const { return id != 0; }

  // It has the primary keys after the first and up to the second. An empty one is no bound.
  Bytes after;
  Bytes last;
};

// Goes through the segments, and the tail, that meet a range of primary keys.
class SegmentWalk {
 public:
  // An empty key is no bound.
  SegmentWalk(const ColumnTrees& trees, Cursor& cursor, Bytes low, Bytes high, bool backward);
  // The segment that a key belongs to. It lasts until the next write.
  static Segment Find(const ColumnTrees& trees, Cursor& cursor, Bytes key);

  bool Next(Segment& segment);

 private:
  ColumnTrees trees_;
  Cursor& cursor_;
  const std::string low_;
  const std::string high_;
  const bool backward_;
  std::optional<Segment> next_;
};

// A range's bounds as primary keys, the lower first.
std::pair<std::string, std::string> PrimaryBoundsOf(const ScanRange& range);

// The part of a range that lies after one primary key and up to another. An empty one is no bound.
class ClippedRange : public ScanRange {
 public:
  ClippedRange(const ScanRange& range, Bytes after, Bytes last);
  ClippedRange(const ClippedRange&) = delete;

 private:
  const std::string after_;
  const std::string last_;
};

// In place of a column's number.
constexpr uint32_t kKeyColumn = UINT16_MAX;

// A chunk's key, as a big-endian number. It is also the seed of its checksums.
inline uint64_t ChunkNumber(uint64_t segment, uint32_t column) { return segment << 16 | column; }
std::string ChunkKey(uint64_t segment, uint32_t column);

}  // namespace lmview

#endif
