// Rows by way of a tree index. The filter still decides which of them match.
#ifndef LMVIEW_INDEX_TREE_SOURCES_H_
#define LMVIEW_INDEX_TREE_SOURCES_H_

#include "index/tree/index_range.h"

namespace lmview {

// `reading` says that the transaction is no writer. It keeps the range and the query.
std::unique_ptr<AccessPath> NewTreePath(const ScanRange& range, bool reading,
                                        IndexRange index_range, const Program& query);

}  // namespace lmview

#endif
