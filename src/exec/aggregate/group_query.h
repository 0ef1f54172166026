// Which groups an aggregate gives, and in what order.
#ifndef LMVIEW_EXEC_AGGREGATE_GROUP_QUERY_H_
#define LMVIEW_EXEC_AGGREGATE_GROUP_QUERY_H_

#include "exec/aggregate/groups.h"

namespace lmview {

// Without a query, all of them in the order of their keys. That order also breaks a query's ties.
// The groups that its offset skips are still there, at the start.
std::vector<uint32_t> ChooseGroups(Groups& groups, const Program& program, MemoryAccount& memory,
                                   CancelCheck check);

}  // namespace lmview

#endif
