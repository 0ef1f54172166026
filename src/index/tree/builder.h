// Builds a tree index, as an external sort in short transactions.
//
// The first steps each store a sorted run of entries, and the later ones merge the runs into the
// index. Meanwhile writers keep the index as if it were ready, and the merge drops the entries that
// they have made untrue.
#ifndef LMVIEW_INDEX_TREE_BUILDER_H_
#define LMVIEW_INDEX_TREE_BUILDER_H_

#include "index/tree/entry_maker.h"

namespace lmview {

void BuildTree(Txn& txn, Table& table, Index& index, EntryMaker& maker);

}  // namespace lmview

#endif
