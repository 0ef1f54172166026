// Rows by way of an index. The evaluator still decides which of them match.
#ifndef LMVIEW_INDEX_TREE_SOURCES_H_
#define LMVIEW_INDEX_TREE_SOURCES_H_

#include "exec/sorter.h"
#include "index/tree/index_range.h"

namespace lmview {

// Makes each row, which has a key that an index gave, the stored entry.
void FindIndexed(MDB_txn* txn, Db db, Row* rows, size_t count, Cursor& cursor);

// Looks up the records of a list of keys, each of which follows its size in 32 bits.
class ListedRows {
 public:
  explicit ListedRows(const ScanRange& range) : range_(range) {}

  void Reset(Bytes list) { rest_ = list; }
  Bytes rest() const { return rest_; }
  size_t NextRows(Row* rows, size_t most);
  // Goes back to after this row of the last batch.
  void ReturnTo(size_t row) {
    rest_ = {ends_[row], static_cast<size_t>(rest_.data() + rest_.size() - ends_[row])};
  }

 private:
  const ScanRange& range_;
  Bytes rest_;
  Cursor cursor_;
  const char* ends_[Walk::kMaxRows];
};

// The records of an index range, in the order of their keys.
class InKeyOrder final : public Shortcut {
 public:
  InKeyOrder(const ScanRange& range, bool reading, IndexRange index_range);

  const IndexRange& index_range() const { return walk_.index_range(); }
  // Reads up to this many entries ahead, and tells whether that was all.
  bool Gather(size_t entries);
  size_t gathered() const { return visited_; }
  void GiveUpAfter(size_t entries) { budget_ = entries; }

  size_t NextRows(Row* rows, size_t wanted) override;
  bool keeps_key_order() const override { return true; }
  // The keys that it has sorted. Those of one index key are in order already, and come a few at a
  // time.
  ListedRows& listed() { return listed_; }

 private:
  void List();

  const ScanRange& range_;
  IndexRangeWalk walk_;
  Row entry_;
  PrimaryKeyForm form_;
  EntryList primary_keys_;
  size_t visited_ = 0;
  size_t budget_ = SIZE_MAX;
  bool has_all_ = false;
  Buffer keys_;
  ListedRows listed_;
};

// The records of an index range in the order of a sort, until no later one can be among the first.
class InIndexOrder final : public Shortcut {
 public:
  InIndexOrder(const ScanRange& range, bool reading, IndexRange index_range, const Program& query,
               const Position* after, size_t budget);

  const IndexRange& index_range() const { return walk_.index_range(); }
  size_t NextRows(Row* rows, size_t wanted) override;
  bool keeps_key_order() const override { return false; }

 private:
  void StartAfter(const Program& query, const Position& after);
  bool is_total() const {
    return index_range().orders_all &&
           index_range().fixed + index_range().ordered == index_range().fields;
  }

  const ScanRange& range_;
  IndexRangeWalk walk_;
  Row entry_{};
  PrimaryKeyForm form_;
  size_t visited_ = 0;
  const size_t budget_;
  std::optional<Bytes> last_group_;  // What the keys start with that can still tie.
  Buffer keys_;
  ListedRows listed_;
};

}  // namespace lmview

#endif
