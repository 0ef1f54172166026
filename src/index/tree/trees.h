// The databases of a tree index.
#ifndef LMVIEW_INDEX_TREE_TREES_H_
#define LMVIEW_INDEX_TREE_TREES_H_

#include "index/index.h"

namespace lmview {

inline const std::vector<TreeLayout> kTreeIndexLayout = {
    {"", MDB_DUPSORT, false}, {".runs", 0, true}, {".written", 0, true}};

inline NamedTree& EntriesOf(Index& index) { return index.trees[0]; }
inline const NamedTree& EntriesOf(const Index& index) { return index.trees[0]; }
// These two are a build's: sorted entries that it has yet to merge, and the primary keys whose
// records have been written since it began.
inline NamedTree& RunsOf(Index& index) { return index.trees[1]; }
inline NamedTree& WrittenOf(Index& index) { return index.trees[2]; }

}  // namespace lmview

#endif
