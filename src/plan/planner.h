// Chooses how to run a query. A choice changes only its speed.
#ifndef LMVIEW_PLAN_PLANNER_H_
#define LMVIEW_PLAN_PLANNER_H_

#include "index/access_path.h"
#include "store/txn/txn.h"

namespace lmview {

struct Plan {
  Sources sources;               // To be tried in turn. The last does not give up.
  std::vector<Bytes> indexes;    // The first source's. An OR may have several, and one twice.
  bool has_query_order = false;  // Whether the first source needs no sort.
  bool has_stale_index = false;
  std::unique_ptr<ScanPath> scan;  // The first source's, if it is of such a path.
};

// The plan keeps the range and the query. It may move the transaction's cursor.
Plan PlanQuery(Txn& txn, const ScanRange& range, const Program& query, const PlanRequest& request);

// Whether planning it takes so little that a loop can do so again after each write.
bool IsQuickToPlan(const Program& query);

}  // namespace lmview

#endif
