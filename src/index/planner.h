// Chooses how to run a query. A choice changes only its speed.
#ifndef LMVIEW_INDEX_PLANNER_H_
#define LMVIEW_INDEX_PLANNER_H_

#include "index/shortcuts.h"

namespace lmview {

struct Demand {
  size_t rows;  // How many matches the caller will take at most.
  bool sorts;   // Whether it wants them in the query's order.
  const Position* after = nullptr;
};

// To be tried in this order, before a scan.
struct Plan {
  std::unique_ptr<InIndexOrder> in_index_order;
  std::unique_ptr<InKeyOrder> in_key_order;
  bool has_stale_index = false;
};

// The plan keeps the extent.
Plan PlanQuery(Txn& txn, const Extent& extent, const Program& query, const Demand& demand);

// Whether planning it takes so little that a loop can do so again after each write.
bool IsQuickToPlan(const Program& query);

// The number of matches, if an index alone can tell it.
std::optional<size_t> CountFromIndex(Txn& txn, const Extent& extent, const Program& query);

}  // namespace lmview

#endif
