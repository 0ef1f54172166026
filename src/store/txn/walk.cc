#include "store/txn/walk.h"

namespace lmview {

int ScanRange::Compare(const Row& a, const Row& b) const {
  const int order = Compare(a.key, b.key);
  if (order != 0 || !db.has_duplicates()) return order;
  const auto [first, second] = keys.backward ? std::pair(&b, &a) : std::pair(&a, &b);
  return mdb_dcmp(txn, db.dbi, &first->value, &second->value);
}

bool ScanRange::Contains(const MDB_val& key) const {
  return (keys.from.mv_size == 0 || Compare(key, keys.from) >= keys.from_exclusive) &&
         !IsPastEnd(key) && BytesOf(key).substr(0, keys.prefix.mv_size) == BytesOf(keys.prefix);
}

void ScanRange::StartAfter(const Row& entry) {
  const int order = keys.from.mv_size == 0 ? 1 : Compare(entry.key, keys.from);
  if (order < 0 || (order == 0 && keys.from_exclusive)) return;
  keys.from = entry.key;
  keys.from_value = entry.value;
  keys.from_exclusive = true;
}

std::vector<ScanRange> ScanRange::Split(size_t parts) const {
  struct Subtree {
    size_t page;
    MDB_val first_key;  // None for the first.
  };
  const MDB_val& low = keys.backward ? keys.to : keys.from;
  const MDB_val& high = keys.backward ? keys.from : keys.to;
  const auto order = [this](const MDB_val& a, const MDB_val& b) {
    return mdb_cmp(txn, db.dbi, &a, &b);
  };
  std::vector<Subtree> level{{lmv_root_page(txn, db.dbi), {}}};
  while (level.size() < parts && lmv_branch_size(txn, level[0].page) > 0) {
    std::vector<Subtree> below;
    for (const Subtree& tree : level) {
      for (size_t i = 0, size = lmv_branch_size(txn, tree.page); i < size; i++) {
        Subtree child = tree;
        child.page = lmv_branch_child(txn, tree.page, i, &child.first_key);
        const MDB_val& key = child.first_key;
        if (!below.empty() && high.mv_size > 0 && order(key, high) >= 0) break;
        if (!below.empty() && low.mv_size > 0 && order(key, low) <= 0) below.clear();
        below.push_back(child);
      }
    }
    level = std::move(below);
  }

  parts = std::min(parts, level.size());
  std::vector<ScanRange> ranges(parts, *this);
  for (size_t i = 1; i < parts; i++) {
    const MDB_val& cut = level[(keys.backward ? parts - i : i) * level.size() / parts].first_key;
    KeyRange &before = ranges[i - 1].keys, &after = ranges[i].keys;
    before.to = after.from = cut;
    before.to_exclusive = !keys.backward;
    after.from_exclusive = keys.backward;
    after.from_value = {};
  }
  return ranges;
}

bool Walk::Next(Row& row) {
  if (ended_) return false;
  if (started_) return Settle(Step(row), row);
  started_ = true;
  const KeyRange& keys = range_.keys;
  const Bound from{keys.from.mv_size ? &keys.from : nullptr,
                   keys.from_value.mv_size ? &keys.from_value : nullptr, keys.from_exclusive};
  return Settle(cursor_.Seek(range_.txn, range_.db, from, keys.backward, row), row);
}

bool Walk::NextKey(Row& row) {
  return started_ ? Settle(cursor_.Move(MDB_NEXT_NODUP, row), row) : Next(row);
}

size_t Walk::NextRows(Row* rows, size_t most) {
  if (!Next(rows[0])) return 0;
  const auto& [txn, db, keys] = range_;
  if (db.has_duplicates() || db.is_root() || keys.prefix.mv_size > 0) return 1;
  const size_t count = 1 + lmv_cursor_run(cursor_.mdb(), keys.backward, rows + 1, most - 1);
  if (InBounds(rows[count - 1])) return count;
  const size_t within = std::partition_point(rows + 1, rows + count,
                                             [this](const Row& row) { return InBounds(row); }) -
                        rows;
  GiveBack(count - within);
  ended_ = true;
  return within;
}

void Walk::GiveBack(size_t count) {
  if (count == 0) return;
  const auto rows = static_cast<ptrdiff_t>(count);
  lmv_cursor_shift(cursor_.mdb(), range_.keys.backward ? rows : -rows);
  ended_ = false;
}

// Moves on to an entry that is wanted, and tells whether there is one before the far bound.
bool Walk::Settle(bool found, Row& row) {
  for (; found && InBounds(row); found = Step(row)) {
    if (IsWanted(row)) return true;
  }
  ended_ = true;
  return false;
}

bool Walk::IsWanted(const Row& row) const {
  const KeyRange& keys = range_.keys;
  const bool is_database = range_.db.is_root() && lmv_cursor_on_database(cursor_.mdb());
  return is_database == keys.databases &&
         BytesOf(row.key).substr(0, keys.prefix.mv_size) == BytesOf(keys.prefix);
}

}  // namespace lmview
