// The commonest query of all: nothing but an equality on each field of an index, with few matches.
// It needs neither a plan nor a filter, which saves half its time.
#ifndef LMVIEW_INDEX_TREE_LOOKUP_H_
#define LMVIEW_INDEX_TREE_LOOKUP_H_

#include "index/index_set.h"

namespace lmview {

// All the matches of a query, in the order of their keys, or null if it is not of that kind. `key`
// is only for its memory.
std::unique_ptr<Source> LookUpInTree(Txn& txn, const ScanRange& range, Index& index,
                                     const Program& query, Buffer& key);

}  // namespace lmview

#endif
