// This folder and plan/ are compiled as one unit, which saves reading the same headers for each
// file.
#include "base/one_unit.h"
// Its files:
#include "index/build.cc"
#include "index/definition.cc"
#include "index/index_set.cc"
#include "index/indexed_table.cc"
#include "index/replica_stamp.cc"
#include "index/tree/builder.cc"
#include "index/tree/entries.cc"
#include "index/tree/entry_maker.cc"
#include "index/tree/index_range.cc"
#include "index/tree/lookup.cc"
#include "index/tree/sources.cc"
#include "index/tree/tree_index.cc"
#include "plan/intervals.cc"
#include "plan/planner.cc"
