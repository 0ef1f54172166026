// The way to the rows of an OR whose branches each have a path.
#ifndef LMVIEW_PLAN_UNION_PATH_H_
#define LMVIEW_PLAN_UNION_PATH_H_

#include "index/access_path.h"

namespace lmview {

// `entries` is the sum of the branches' estimates. It keeps the range.
std::unique_ptr<AccessPath> NewUnionPath(const ScanRange& range, AccessPaths branches,
                                         size_t entries);

}  // namespace lmview

#endif
