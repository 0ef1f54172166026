// Chooses how to run a query. A choice changes only its speed.
#ifndef LMVIEW_PLAN_PLANNER_H_
#define LMVIEW_PLAN_PLANNER_H_

#include "index/tree/sources.h"

namespace lmview {

struct PlanRequest {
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

// The plan keeps the range.
Plan PlanQuery(Txn& txn, const ScanRange& range, const Program& query, const PlanRequest& request);

// Whether planning it takes so little that a loop can do so again after each write.
bool IsQuickToPlan(const Program& query);

// The number of matches, if an index alone can tell it.
std::optional<size_t> CountFromIndex(Txn& txn, const ScanRange& range, const Program& query);

}  // namespace lmview

#endif
