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

void SegmentReader::Open(const Segment& segment, SegmentOrder order) {
  segment_ = segment;
  order_ = order;
  has_keys_ = has_changes_ = false;
  Forget();
}

void SegmentReader::OpenColumn(uint32_t column, Chunk& chunk, Buffer&) {
  const auto [domain, list] = stored().columns()[column];
  OpenChunk(trees_, cursor_, segment_, column, domain, chunk);
  if (list == kNoColumn && chunk.count() != segment_.rows) RefuseDamage();
}

Chunk& SegmentReader::Keys() {
  if (has_keys_) return keys_;
  OpenChunk(trees_, cursor_, segment_, kKeyColumn, Domain::kBytes, keys_);
  keys_.CheckBody();
  has_keys_ = true;
  return keys_;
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
  if (has_changes_) return changes_;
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
    for (const Row* row = rows; row < end; row++) PrefetchMemory(row->value.mv_data);
    for (const Row* row = rows; row < end; row++) {
      const Change change = Change::From(*row);
      if (change.position < std::exchange(position, change.position) || position > segment_.rows)
        RefuseDamage();
      if (!is_bounded || range_.Contains(ValueOf(form_(change.primary_key))))
        changes_.push_back(change);
    }
  }
  has_changes_ = true;
  return changes_;
}

void SegmentReader::Mask(size_t first, Selection& rows) {
  const std::vector<Change>& changes = Changes();
  auto change = std::partition_point(changes.begin(), changes.end(),
                                     [first](const Change& each) { return each.position < first; });
  for (; change != changes.end() && change->position < first + rows.span(); ++change) {
    if (change->masks) rows.Drop(change->position - first);
  }
}

}  // namespace lmview
