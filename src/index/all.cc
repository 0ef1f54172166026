// The folder is compiled as one unit, which saves reading the same headers for each file.
#include "base/one_unit.h"
// Its files:
#include "index/build.cc"
#include "index/definition.cc"
#include "index/entries.cc"
#include "index/index_set.cc"
#include "index/intervals.cc"
#include "index/lookup.cc"
#include "index/planner.cc"
#include "index/replica_stamp.cc"
#include "index/route.cc"
#include "index/shortcuts.cc"
#include "index/upkeep.cc"
