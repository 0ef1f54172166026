// The ways to a query's rows that an index offers the planner.
#ifndef LMVIEW_INDEX_ACCESS_PATH_H_
#define LMVIEW_INDEX_ACCESS_PATH_H_

#include "exec/sort/sorter.h"

namespace lmview {

// What the caller of the planner will do with the rows.
struct PlanRequest {
  enum Need {
    kRows,         // In the order of their keys.
    kRowsInOrder,  // In the query's.
    kCount,
    kTotals,  // It aggregates all, in any order.
  };

  Need need;
  size_t rows;  // How many matches the caller will take at most.
  const Position* after = nullptr;
  Cursor* cursor = nullptr;  // For a scan, which otherwise has one of its own.
  size_t sorted_rows =
      rows;  // More than those, if a source without the order has to give all pages.
};

// How well an index suits a query, as far as that can be told without reading it.
struct PathTraits {
  // Whether its entries all have the same values, and so lie in the order of their records' keys.
  bool has_one_key() const { return fixed == fields; }
  bool sorts() const { return ordered > 0 || orders_all; }
  // Whether its order is the query's, ties included.
  bool has_total_order() const { return orders_all && fixed + ordered == fields; }

  Bytes index;  // Its name.
  size_t index_entries = 0;
  size_t fields = 0;
  size_t narrowed = 0;  // How many of its first fields the condition narrows.
  size_t fixed = 0;     // How many of those have one value.
  size_t ordered = 0;   // How many fields after the fixed ones are the query's first to sort by.
  bool orders_all = false;  // Whether the query sorts by nothing more.
  // Whether every entry on the path is a match of its own, unless its key is cut.
  bool exact = false;
};

// The primary keys of a path's entries. One may come more than once.
class KeyStream {
 public:
  virtual ~KeyStream() = default;
  virtual bool Next(Bytes& primary_key) = 0;
  // It may leave out the records before a key, which lies ahead.
  virtual void SkipTo(MDB_val) {}
};

// What a path's source in key order may spend.
struct KeyOrderLimits {
  size_t most_entries;  // It gives up after reading more.
  // If the query may end early, a scan could get there first. So the source takes turns with one,
  // which starts with so many rows. It then never gives up.
  std::optional<size_t> rows_to_scan;
};

class AccessPath {
 public:
  virtual ~AccessPath() = default;

  virtual const PathTraits& traits() const = 0;
  // Its cost: about how many records it would look up. Up to `few`, the number is exact.
  virtual size_t EstimateEntries(size_t few) = 0;
  // For an exact path: the number of matches, if the index alone can tell it. It may stop once it
  // has counted enough.
  virtual std::optional<size_t> CountMatches(size_t enough) = 0;

  // For a path whose order is not total: about how many entries tie with the last one wanted.
  virtual size_t EstimateTies(size_t /*wanted*/, const Position* /*after*/) { return 0; }
  virtual void AddIndexNames(std::vector<Bytes>& names) const { names.push_back(traits().index); }

  virtual std::unique_ptr<KeyStream> Keys() const = 0;
  // Each of these may be called once. The second gives up after reading `most` entries.
  virtual std::unique_ptr<Source> InKeyOrder(KeyOrderLimits limits) = 0;
  virtual std::unique_ptr<Source> InQueryOrder(const Position* after, size_t most) = 0;
};

using AccessPaths = std::vector<std::unique_ptr<AccessPath>>;

struct SegmentCounts {
  size_t total;
  size_t skipped;  // Those that their zone maps rule out.
};

// A way through all of a range that is quicker than reading its records. It never gives up.
class ScanPath {
 public:
  virtual ~ScanPath() = default;

  // Whether it has all that the query reads. Otherwise it narrows the rows, and gives records.
  virtual bool covers() const = 0;
  // How many of the conditions that must all hold it cannot decide.
  virtual size_t undecided() const = 0;
  virtual SegmentCounts CountSegments() const = 0;
  virtual std::unique_ptr<Source> Open() const = 0;
};

}  // namespace lmview

#endif
