// The commonest query of all: nothing but an equality on each field of an index, with few matches.
// It needs neither a plan nor the evaluator, which saves half its time.
#ifndef LMVIEW_INDEX_TREE_LOOKUP_H_
#define LMVIEW_INDEX_TREE_LOOKUP_H_

#include "index/index_set.h"

namespace lmview {

constexpr size_t kMaxLookupRows = 64;

// Finds all the matches of a query, in the order of their keys, if it is of that kind.
std::optional<size_t> LookUp(Txn& txn, const ScanRange& range, const Program& query, Row* rows);

}  // namespace lmview

#endif
