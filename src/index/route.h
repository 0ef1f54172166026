// The part of one index that a query's matches lie in.
#ifndef LMVIEW_INDEX_ROUTE_H_
#define LMVIEW_INDEX_ROUTE_H_

#include "index/index_set.h"
#include "index/intervals.h"

namespace lmview {

struct Route {
  // Nothing, if the index neither narrows the query nor sorts it.
  static std::optional<Route> Through(const Index& index, const Program& query);

  bool has_one_key() const { return fixed == fields; }

  Bytes name;
  lmv_tree tree;
  Intervals ranges;  // Of its keys. No key lies in two.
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

// Steps through a route's entries.
class RouteWalk {
 public:
  // The keys go one way, and the owners of each key perhaps the other.
  RouteWalk(MDB_txn* txn, bool reading, Route route, bool keys_backward, bool owners_backward);

  const Route& route() const { return route_; }

  // Before the first step: skips the keys before this one, and within it those before this owner.
  void StartAt(std::string key, std::string owner);
  // `entry` must be as the last call left it.
  bool Next(Row& entry);

  // The entries in the ranges. It reads at most this many pages, and estimates the rest.
  size_t Count(size_t pages, bool& has_cut_keys);

 private:
  bool Seek(Bytes key, Row& entry) {
    return cursor_.SeekIn(txn_, route_.tree, reading_, key, entry);
  }
  bool EnterRange(const Interval& range, Row& entry);
  bool StartKey(Row& entry);

  MDB_txn* const txn_;
  const bool reading_;
  Route route_;
  const bool keys_backward_;
  const bool owners_backward_;
  Cursor cursor_;
  size_t ranges_left_;
  const Interval* range_ = nullptr;
  std::string start_key_;
  std::string start_owner_;
};

}  // namespace lmview

#endif
