// The part of one index that a query's matches lie in.
#ifndef LMVIEW_INDEX_TREE_INDEX_RANGE_H_
#define LMVIEW_INDEX_TREE_INDEX_RANGE_H_

#include "index/access_path.h"
#include "index/index_set.h"
#include "index/tree/key_layout.h"
#include "plan/intervals.h"

namespace lmview {

struct IndexRange : PathTraits {
  // Nothing, if the index neither narrows the query nor sorts it.
  static std::optional<IndexRange> Through(const Index& index, const KeyLayout& layout,
                                           const Program& query, Restriction condition);

  lmv_tree tree;
  Intervals intervals;  // Of its keys. No key lies in two.
  bool descending = false;
  std::string prefix;  // The fixed fields' bytes.
  // For each of the query's sort columns up to the last ordered one, its field.
  std::vector<uint8_t> sort_fields;
};

// Steps through an index range's entries.
class IndexRangeWalk {
 public:
  // It keeps the index range. The keys go one way, and the primary keys of each key perhaps the
  // other.
  IndexRangeWalk(MDB_txn* txn, bool reading, const IndexRange& index_range, bool keys_backward,
                 bool primary_keys_backward);

  // Before the first step: skips the keys before this one, and within it those before this primary
  // key.
  void StartAt(std::string key, std::string primary_key);
  // `entry` must be as the last call left it.
  bool Next(Row& entry);

  // The entries in the ranges. It reads at most this many pages, and estimates the rest.
  // It stops once it has counted enough.
  size_t Count(size_t pages, bool& has_cut_keys, size_t enough = SIZE_MAX);

 private:
  bool Seek(Bytes key, Row& entry) { return cursor_.SeekIn(txn_, tree_, reading_, key, entry); }
  bool EnterInterval(const Interval& interval, Row& entry);
  bool StartKey(Row& entry);

  MDB_txn* const txn_;
  const bool reading_;
  const IndexRange& index_range_;
  lmv_tree tree_;
  const bool keys_backward_;
  const bool primary_keys_backward_;
  Cursor cursor_;
  size_t intervals_left_;
  bool in_interval_ = false;
  Bytes low_;  // The ends of that interval, less what StartAt has skipped.
  Bytes high_;
  std::string start_key_;
  std::string past_start_key_;  // Empty without a start.
  std::string start_primary_key_;
};

}  // namespace lmview

#endif
