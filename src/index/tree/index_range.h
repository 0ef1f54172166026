// The part of one index that a query's matches lie in.
#ifndef LMVIEW_INDEX_TREE_INDEX_RANGE_H_
#define LMVIEW_INDEX_TREE_INDEX_RANGE_H_

#include "index/index_set.h"
#include "plan/intervals.h"

namespace lmview {

struct IndexRange {
  // Nothing, if the index neither narrows the query nor sorts it.
  static std::optional<IndexRange> Through(const Index& index, const Program& query);

  bool has_one_key() const { return fixed == fields; }

  Bytes name;
  lmv_tree tree;
  Intervals intervals;  // Of its keys. No key lies in two.
  size_t fields;
  size_t narrowed = 0;  // How many of its first fields the condition narrows.
  size_t fixed = 0;     // How many of those have one value.
  // Whether every entry in the ranges is a match of its own, unless its key is cut.
  bool exact = false;

  // How many fields after the fixed ones are the query's first to sort by.
  size_t ordered = 0;
  bool descending = false;
  bool orders_all = false;  // Whether the query sorts by nothing more.
  std::string prefix;       // The fixed fields' bytes.
  // For each of the query's sort columns up to the last ordered one, its field.
  std::vector<uint8_t> sort_fields;
};

// Steps through an index range's entries.
class IndexRangeWalk {
 public:
  // The keys go one way, and the primary keys of each key perhaps the other.
  IndexRangeWalk(MDB_txn* txn, bool reading, IndexRange index_range, bool keys_backward,
                 bool primary_keys_backward);

  const IndexRange& index_range() const { return index_range_; }

  // Before the first step: skips the keys before this one, and within it those before this primary
  // key.
  void StartAt(std::string key, std::string primary_key);
  // `entry` must be as the last call left it.
  bool Next(Row& entry);

  // The entries in the ranges. It reads at most this many pages, and estimates the rest.
  size_t Count(size_t pages, bool& has_cut_keys);

 private:
  bool Seek(Bytes key, Row& entry) {
    return cursor_.SeekIn(txn_, index_range_.tree, reading_, key, entry);
  }
  bool EnterInterval(const Interval& interval, Row& entry);
  bool StartKey(Row& entry);

  MDB_txn* const txn_;
  const bool reading_;
  IndexRange index_range_;
  const bool keys_backward_;
  const bool primary_keys_backward_;
  Cursor cursor_;
  size_t intervals_left_;
  const Interval* interval_ = nullptr;
  std::string start_key_;
  std::string start_primary_key_;
};

}  // namespace lmview

#endif
