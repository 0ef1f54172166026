#include "index/columns/segments.h"

#include <utility>

#include "index/columns/chunk.h"

namespace lmview {
namespace {

Segment SegmentAt(const Row& row) {
  if (row.value.mv_size != sizeof(SegmentRecord)) RefuseDamage();
  return {Load<SegmentRecord>(row.value.mv_data), {}, BytesOf(row.key)};
}

}  // namespace

ColumnTrees::ColumnTrees(const Txn& owner, const Index& index)
    : txn(owner.mdb()), reading(!owner.writing()) {
  for (size_t i = 0; i < std::size(trees); i++) trees[i] = index.trees[i].tree();
}

SegmentWalk::SegmentWalk(const ColumnTrees& trees, Cursor& cursor, Bytes low, Bytes high,
                         bool backward)
    : trees_(trees), cursor_(cursor), low_(low), high_(high), backward_(backward) {
  Row row;
  const Bytes start = backward ? high : low;
  const bool is_tail =
      (backward && start.empty()) || !trees_.Seek(cursor_, kSegmentTree, start, row);
  next_ = is_tail ? Segment() : SegmentAt(row);
  if (is_tail) cursor_.Enter(trees_.txn, trees_.trees[kSegmentTree]);
  if (cursor_.Move(is_tail ? MDB_LAST : MDB_PREV, row)) next_->after = BytesOf(row.key);
  // Going forward, the cursor stays on the next segment. Going back, it stays on the one before.
  if (!backward && !is_tail) trees_.Seek(cursor_, kSegmentTree, next_->last, row);
}

bool SegmentWalk::Next(Segment& segment) {
  if (!next_) return false;
  segment = *std::exchange(next_, std::nullopt);
  Row row;
  if (backward_) {
    if (segment.after.empty() || segment.after < low_) return true;
    cursor_.Move(MDB_GET_CURRENT, row);
    next_ = SegmentAt(row);
    if (cursor_.Move(MDB_PREV, row)) next_->after = BytesOf(row.key);
  } else if (!segment.is_tail() && (high_.empty() || segment.last < high_)) {
    next_ = cursor_.Move(MDB_NEXT, row) ? SegmentAt(row) : Segment();
    next_->after = segment.last;
  }
  return true;
}

Segment SegmentWalk::Find(const ColumnTrees& trees, Cursor& cursor, Bytes key) {
  // Going back saves a seek, but takes an empty key for the end.
  return *SegmentWalk(trees, cursor, {}, key, !key.empty()).next_;
}

std::pair<std::string, std::string> PrimaryBoundsOf(const ScanRange& range) {
  PrimaryKeyForm form(range.db);
  std::string from(form(BytesOf(range.keys.from))), to(form(BytesOf(range.keys.to)));
  return range.keys.backward ? std::pair(to, from) : std::pair(from, to);
}

ClippedRange::ClippedRange(const ScanRange& range, Bytes after, Bytes last)
    : ScanRange(range), after_(PrimaryKeyForm(db)(after)), last_(PrimaryKeyForm(db)(last)) {
  const auto order = [this](Bytes key, const MDB_val& other) {
    const MDB_val own = ValueOf(key);
    return mdb_cmp(txn, db.dbi, &own, &other);
  };
  MDB_val &low = keys.backward ? keys.to : keys.from, &high = keys.backward ? keys.from : keys.to;
  if (!after.empty() && (low.mv_size == 0 || order(after_, low) >= 0)) {
    low = ValueOf(after_);
    (keys.backward ? keys.to_exclusive : keys.from_exclusive) = true;
  }
  if (!last.empty() && (high.mv_size == 0 || order(last_, high) < 0)) {
    high = ValueOf(last_);
    (keys.backward ? keys.from_exclusive : keys.to_exclusive) = false;
  }
}

std::string ChunkKey(uint64_t segment, uint32_t column) {
  const uint64_t key = SwapBytes(ChunkNumber(segment, column));
  return {reinterpret_cast<const char*>(&key), sizeof key};
}

}  // namespace lmview
