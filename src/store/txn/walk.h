// One pass over the entries of a key range.
#ifndef LMVIEW_STORE_TXN_WALK_H_
#define LMVIEW_STORE_TXN_WALK_H_

#include <vector>

#include "store/txn/cursor.h"

namespace lmview {

// From and to, in the direction of travel. A part that is missing has no bytes.
struct KeyRange {
  MDB_val from{};
  MDB_val from_value{};  // The duplicate to start from.
  MDB_val to{};
  MDB_val prefix{};  // Other keys are skipped, in orders that do not keep these together.
  bool from_exclusive = false;
  bool to_exclusive = false;
  bool backward = false;
  bool databases = false;  // Only the root's named databases, which are otherwise hidden.
};

// The entries of one database that a transaction has within a range.
struct ScanRange {
  // Orders two keys, or two entries, in the direction of travel.
  int Compare(const MDB_val& a, const MDB_val& b) const {
    return keys.backward ? mdb_cmp(txn, db.dbi, &b, &a) : mdb_cmp(txn, db.dbi, &a, &b);
  }
  int Compare(const Row& a, const Row& b) const;

  bool IsBounded() const { return keys.from.mv_size || keys.to.mv_size || keys.prefix.mv_size; }
  bool IsPastEnd(const MDB_val& key) const {
    return keys.to.mv_size > 0 && Compare(key, keys.to) >= !keys.to_exclusive;
  }
  // For a database without duplicates.
  bool Contains(const MDB_val& key) const;

  // Leaves out this entry and those before it. Its bytes must outlive the range.
  void StartAfter(const Row& entry);
  // Cuts it into at most this many parts of like size, in order, by the keys in the tree's branch
  // pages. Only in a read transaction.
  std::vector<ScanRange> Split(size_t parts) const;

  MDB_txn* txn;
  Db db;
  KeyRange keys;
};

class Walk {
 public:
  static constexpr size_t kMaxRows = 256;

  // With `goes_on`, it starts after the entry that the cursor is on.
  Walk(const ScanRange& range, Cursor& cursor, bool goes_on = false)
      : range_(range), cursor_(cursor), started_(goes_on) {}

  // These two give false at the end.
  bool Next(Row& row);
  bool NextKey(Row& row);
  // Up to `most` rows of one page, which saves a cursor call for each. 0 at the end.
  size_t NextRows(Row* rows, size_t most);
  // Takes back the last few of those, but not all.
  void GiveBack(size_t count);

  // Whether it is known to have no more. If not, the cursor is on the last row given.
  bool ended() const { return ended_; }

 private:
  bool Step(Row& row) { return cursor_.Move(range_.keys.backward ? MDB_PREV : MDB_NEXT, row); }
  bool Settle(bool found, Row& row);
  bool IsWanted(const Row& row) const;
  bool InBounds(const Row& row) const { return !range_.IsPastEnd(row.key); }

  const ScanRange& range_;
  Cursor& cursor_;
  bool started_;
  bool ended_ = false;
};

}  // namespace lmview

#endif
