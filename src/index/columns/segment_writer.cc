#include "index/columns/segment_writer.h"

#include <chrono>

namespace lmview {
namespace {

// A segment also ends once one column's values, or its records, take this much. That bounds the
// runs of pages that chunks need, and the time that a rewrite takes.
constexpr size_t kMaxColumnBytes = 2 << 20;
constexpr size_t kMaxRecordBytes = 32 << 20;
// Single pages are taken from the runs that old chunks leave, so the file grows until it has room
// for the writes between a few rewrites. Smaller segments keep that in proportion to a small
// database.
constexpr size_t kMinSegments = 32;
// Fullness is in thousandths.
constexpr size_t kFull = 1000;
// Two neighbours become one if they leave this much room.
constexpr size_t kMaxMerged = 750;
// A segment is rewritten once about one in so many of the rows that it could hold has changed.
constexpr size_t kRowsPerChange = 64;
constexpr size_t kMinChanges = 2;
// What another writer may wait for.
constexpr std::chrono::milliseconds kBuildTime{25};

// Deletes the entries from one key up to another.
void DeleteBetween(Txn& txn, NamedTree& tree, Bytes first, Bytes last) {
  std::string key(first);
  for (Row row; tree.Seek(txn, key, row) && BytesOf(row.key) <= last;)
    tree.Delete(txn, key = BytesOf(row.key));
}

size_t CountRecords(const ScanRange& records) {
  MDB_stat stat;
  Check(mdb_stat(records.txn, records.db.dbi, &stat));
  return stat.ms_entries;
}

// The first bytes after these.
std::string Following(Bytes key) { return std::string(key).append(1, '\0'); }

}  // namespace

void Unchunk(Txn& txn, Index& index, const Segment& segment) {
  const std::string first = Following(segment.after), last(segment.last);
  if (segment.has_chunks())
    DeleteBetween(txn, index.trees[kChunkTree], ChunkKey(segment.id, 0),
                  ChunkKey(segment.id, kKeyColumn));
  DeleteBetween(txn, index.trees[kChangeTree], first, last);
  const SegmentRecord record;
  index.trees[kSegmentTree].Put(txn, last, {reinterpret_cast<const char*>(&record), sizeof record});
  index.backlog.has_work = index.backlog.has_segments_to_rewrite = true;
}

SegmentWriter::SegmentWriter(Txn& txn, Table& table, Index& index, const StoredColumns& stored,
                             Extractor& extractor, SegmentRows rows)
    : txn_(txn),
      records_{txn.mdb(), table.db(), {}},
      index_(index),
      extractor_(extractor),
      max_rows_(std::clamp(CountRecords(records_) / kMinSegments, rows.small, rows.large)),
      stored_(stored) {}

Segment SegmentWriter::SegmentOf(Bytes key) {
  return SegmentWalk::Find({txn_, index_}, txn_.cursor, key);
}
Segment SegmentWriter::SegmentAfter(Bytes last) { return SegmentOf(Following(last)); }

// It stops counting at `most_rows`.
SegmentWriter::RecordTotals SegmentWriter::Measure(const Range& range, size_t most_rows) {
  const ClippedRange records(records_, range.after, range.last);
  Walk walk(records, txn_.cursor);
  Row rows[Walk::kMaxRows];
  RecordTotals totals{0, 0};
  while (totals.rows < most_rows && totals.bytes < 2 * kMaxRecordBytes) {
    const size_t count = walk.NextRows(rows, std::min(std::size(rows), most_rows - totals.rows));
    if (count == 0) break;
    totals.rows += count;
    for (size_t i = 0; i < count; i++) totals.bytes += extractor_.SizeOf(rows[i]);
  }
  return totals;
}

size_t SegmentWriter::FullnessOf(RecordTotals records) const {
  return std::max(records.rows * kFull / max_rows_, records.bytes * kFull / kMaxRecordBytes);
}

size_t SegmentWriter::FullnessOf(const Segment& segment) const {
  return std::max<size_t>(FullnessOf(RecordTotals{segment.rows, 0}), segment.weight);
}

// Makes a neighbour's keys part of a range that is to be cut anew. Of the two segments, only the
// later keeps its record.
void SegmentWriter::Absorb(const Segment& neighbour, Range& range) {
  const Range other{std::string(neighbour.after), std::string(neighbour.last)};
  const bool is_before = other.last == range.after;
  Unchunk(txn_, index_, neighbour);
  index_.trees[kSegmentTree].Delete(txn_, is_before ? other.last : range.last);
  is_before ? range.after = other.after : range.last = other.last;
}

void SegmentWriter::Store(Bytes last, size_t rows, size_t weight) {
  NamedTree& chunks = index_.trees[kChunkTree];
  lmv_tree tree = chunks.tree();
  txn_.cursor.Enter(txn_.mdb(), tree);
  Row newest;
  SegmentRecord record;
  record.id = 1 + (txn_.cursor.Move(MDB_LAST, newest) ? HeadOf(BytesOf(newest.key)) >> 16 : 0);
  record.rows = static_cast<uint32_t>(rows);
  record.weight = static_cast<uint16_t>(std::min(weight, kFull));
  // It varies by a quarter either way, so that scattered writes do not fill all segments at once.
  const size_t capacity = weight == 0 ? max_rows_ : std::min(max_rows_, rows * kFull / weight);
  const size_t changes = capacity * (96 + record.id * 41 % 64) / 128 / kRowsPerChange;
  record.max_changes = static_cast<uint16_t>(std::max(changes, kMinChanges));
  for (uint32_t column = 0; column <= columns_.size(); column++) {
    const uint32_t number = column < columns_.size() ? column : kKeyColumn;
    (number == kKeyColumn ? keys_ : columns_[column])
        .Finish(ChunkNumber(record.id, number), chunk_);
    if (chunk_.size() > kMaxValueSize)
      Refuse("ERR_UNSUPPORTED",
             "A column index takes no record with more than 1 GiB in one column.");
    chunks.Put(txn_, ChunkKey(record.id, number), chunk_.bytes());
  }
  index_.trees[kSegmentTree].Put(txn_, last,
                                 {reinterpret_cast<const char*>(&record), sizeof record});
}

// Makes a segment of the range's first rows, or of fewer if they are large, and takes them out of
// it. With `is_all`, the range has no others. Tells how many it has taken.
size_t SegmentWriter::Cut(Range& range, size_t rows, bool is_all) {
  if (columns_.empty()) {
    for (const StoredColumn& column : stored_.columns()) columns_.emplace_back(column.domain);
  }
  const ClippedRange records(records_, range.after, range.last);
  Walk walk(records, txn_.cursor);
  PrimaryKeyForm to_primary_key(records_.db);
  Row page[Walk::kMaxRows];
  RecordTotals taken{0, 0};
  size_t weight = 0;
  MDB_val last_key{};
  while (taken.rows < rows && weight < kFull) {
    const size_t found = walk.NextRows(page, std::min(std::size(page), rows - taken.rows));
    if (found == 0) RefuseCall("count of records");
    const size_t count = extractor_.Read(page, found);
    walk.GiveBack(found - count);
    for (const Row* row = page; row < page + count; row++) {
      CheckIndexable(last_key = row->key);
      keys_.Append(to_primary_key(BytesOf(row->key)));
      taken.bytes += extractor_.SizeOf(*row);
    }
    taken.rows += count;
    size_t widest = keys_.plain_bytes();
    for (uint32_t column = 0; column < columns_.size(); column++) {
      columns_[column].Append(extractor_.ValuesOf(column));
      widest = std::max(widest, columns_[column].plain_bytes());
    }
    weight = std::max(taken.bytes * kFull / kMaxRecordBytes, widest * kFull / kMaxColumnBytes);
  }
  const bool takes_rest = is_all && taken.rows == rows && !range.last.empty();
  range.after = takes_rest ? range.last : to_primary_key(BytesOf(last_key));
  Store(range.after, taken.rows, weight);
  return taken.rows;
}

void SegmentWriter::Rewrite(Range range) {
  const size_t most = 2 * max_rows_;
  for (;;) {
    const auto [rows, bytes] = Measure(range, most);
    if (rows == 0) return index_.trees[kSegmentTree].Delete(txn_, range.last);
    const bool has_counted_all = rows < most && bytes < 2 * kMaxRecordBytes;
    // A little more than one segment makes two halves, which both have room to grow.
    Cut(range, rows <= max_rows_ ? rows : (rows + 1) / 2, has_counted_all && rows <= max_rows_);
    if (range.after >= range.last) return;
  }
}

void SegmentWriter::RewriteUnchunked() {
  for (std::string done;;) {
    SegmentWalk walk({txn_, index_}, txn_.cursor, done.empty() ? done : Following(done), {}, false);
    Segment segment;
    while (walk.Next(segment) && segment.has_chunks()) {
    }
    if (segment.is_tail()) return;
    Range range{std::string(segment.after), std::string(segment.last)};
    while (!(segment = SegmentAfter(range.last)).is_tail() && !segment.has_chunks())
      Absorb(segment, range);

    size_t fullness = FullnessOf(Measure(range, max_rows_));
    const auto absorb_if_small = [&](const Segment& neighbour) {
      if (!neighbour.has_chunks() || fullness + FullnessOf(neighbour) > kMaxMerged) return;
      fullness += FullnessOf(neighbour);
      Absorb(neighbour, range);
    };
    if (!range.after.empty()) absorb_if_small(SegmentOf(range.after));
    absorb_if_small(SegmentAfter(range.last));
    done = range.last;
    Rewrite(std::move(range));
  }
}

void SegmentWriter::ShortenTail() {
  Segment tail;
  SegmentWalk({txn_, index_}, txn_.cursor, {}, {}, true).Next(tail);
  Range range{std::string(tail.after), {}};
  const auto is_long = [this](RecordTotals totals) {
    return totals.rows >= std::max(max_rows_ / kRowsPerChange, kMinChanges) ||
           totals.bytes >= kMaxRecordBytes / kRowsPerChange;
  };
  RecordTotals totals = Measure(range, max_rows_);
  if (!is_long(totals)) return;
  if (const Segment last = SegmentOf(range.after); last.has_chunks() && FullnessOf(last) < kFull) {
    Absorb(last, range);
    totals = Measure(range, max_rows_);
  }
  for (; is_long(totals); totals = Measure(range, max_rows_)) Cut(range, totals.rows, false);
}

void SegmentWriter::Build() {
  Segment tail;
  SegmentWalk({txn_, index_}, txn_.cursor, {}, {}, true).Next(tail);
  Range range{std::string(tail.after), {}};
  const auto deadline = std::chrono::steady_clock::now() + kBuildTime;
  // So that tiny segments take many steps too.
  constexpr size_t kMaxSegments = 64;
  for (size_t cut = 0; cut < kMaxSegments && std::chrono::steady_clock::now() < deadline; cut++) {
    const size_t rows = Measure(range, max_rows_).rows,
                 taken = rows > 0 ? Cut(range, rows, false) : 0;
    index_.progress.scanned += taken;
    if (rows < max_rows_ && Measure(range, 1).rows == 0)
      return void(index_.progress.phase = Phase::kReady);
  }
}

}  // namespace lmview
