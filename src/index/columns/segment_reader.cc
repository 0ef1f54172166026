#include "index/columns/segment_reader.h"

#include <utility>

#include "exec/key_list.h"

namespace lmview {

void OpenChunk(ColumnTrees& trees, Cursor& cursor, const Segment& segment, uint32_t column,
               Domain domain, Chunk& chunk) {
  const std::string key = ChunkKey(segment.id, column);
  Row row;
  if (!trees.Seek(cursor, kChunkTree, key, row) || BytesOf(row.key) != key) RefuseDamage();
  chunk.Open(BytesOf(row.value), domain, ChunkNumber(segment.id, column));
}

SegmentReader::Column& SegmentReader::Opened(uint32_t number) {
  const bool is_key = number == kKeyColumn;
  std::unique_ptr<Column>& column = is_key ? columns_.back() : columns_[number];
  if (!column) column = std::make_unique<Column>();
  if (column->generation == generation_) return *column;
  const StoredColumn stored =
      is_key ? StoredColumn{Domain::kBytes, kNoColumn} : stored_.columns()[number];
  OpenChunk(trees_, cursor_, segment_, number, stored.domain, column->chunk);
  if (stored.list == kNoColumn && column->chunk.count() != segment_.rows) RefuseDamage();
  column->offsets.clear();
  column->generation = generation_;
  return *column;
}

const uint32_t* SegmentReader::OffsetsOf(uint32_t list) {
  auto& [generation, chunk, offsets] = Opened(list);
  if (!offsets.empty()) return offsets.data();
  const Dictionary* const lengths = chunk.scale();
  if (!lengths) RefuseDamage();
  const uint64_t base = lengths->scale.base, step = lengths->scale.step,
                 first_set = lengths->has_unset;
  offsets.resize(chunk.count() + 1);
  uint64_t end = 0, all = 0;
  for (size_t first = 0; first < chunk.count(); first += kMaxBatchRows) {
    const size_t count = std::min(chunk.count() - first, kMaxBatchRows);
    chunk.CodesAt(first, count).WithCodes([&, out = &offsets[first + 1]](auto codes) {
      for (size_t row = 0; row < count; row++) {
        const uint64_t length = codes[row] < first_set ? 0 : base + codes[row] * step;
        all |= length;
        out[row] = static_cast<uint32_t>(end += length);
      }
    });
  }
  if ((all | end) > UINT32_MAX) offsets.clear(), RefuseDamage();
  return offsets.data();
}

Chunk& SegmentReader::Keys() {
  Chunk& keys = ChunkOf(kKeyColumn);
  keys.CheckBody();
  return keys;
}

std::pair<size_t, size_t> SegmentReader::RowsInRange() {
  size_t first = 0, end = segment_.rows;
  const KeyRange& keys = range_.keys;
  const bool backward = keys.backward;
  if (const Bytes low = form_(BytesOf(backward ? keys.to : keys.from)); low > segment_.after)
    first = Keys().FindKey(low, backward ? keys.to_exclusive : keys.from_exclusive);
  if (const Bytes high = form_(BytesOf(backward ? keys.from : keys.to));
      !high.empty() && high <= segment_.last)
    end = Keys().FindKey(high, !(backward ? keys.from_exclusive : keys.to_exclusive));
  return {first, std::max(first, end)};
}

Bytes SegmentReader::PrimaryKeyAt(size_t row) { return Keys().KeyAt(row, key_); }

Row SegmentReader::EntryAt(size_t row) {
  Row entry{ValueOf(KeyAt(row)), {}};
  FindIndexed(range_, &entry, 1);
  return entry;
}

const std::vector<Change>& SegmentReader::Changes() {
  if (changes_generation_ == generation_) return changes_;
  changes_.clear();
  const bool is_bounded = range_.IsBounded();
  Row rows[Walk::kMaxRows];
  bool goes_on = trees_.Seek(cursor_, kChangeTree, segment_.after, rows[0]);
  if (goes_on && BytesOf(rows[0].key) == segment_.after) goes_on = cursor_.Move(MDB_NEXT, rows[0]);
  const auto is_own = [this](const Row& row) { return BytesOf(row.key) <= segment_.last; };
  for (uint32_t position = 0; goes_on && is_own(rows[0]);
       goes_on = goes_on && cursor_.Move(MDB_NEXT, rows[0])) {
    Row* end = rows + 1 + lmv_cursor_run(cursor_.mdb(), false, rows + 1, std::size(rows) - 1);
    if (!(goes_on = is_own(end[-1]))) end = std::partition_point(rows, end, is_own);
    for (const Row* row = rows; row < end; row++) {
      const Change change = Change::From(BytesOf(row->value));
      if (change.position < std::exchange(position, change.position) || position > segment_.rows)
        RefuseDamage();
      if (!is_bounded || range_.Contains(change.entry.key)) changes_.push_back(change);
    }
  }
  changes_generation_ = generation_;
  return changes_;
}

void SegmentReader::Mask(size_t first, Selection& rows) {
  const std::vector<Change>& changes = Changes();
  auto change = std::partition_point(changes.begin(), changes.end(),
                                     [first](const Change& each) { return each.position < first; });
  for (; change != changes.end() && change->position < first + rows.span(); ++change) {
    if (change->flags & Change::kMasks) rows.Drop(change->position - first);
  }
}

}  // namespace lmview
