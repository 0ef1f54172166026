// The folder is compiled as one unit, which saves reading the same headers for each file.
#include "base/one_unit.h"
// Its files:
#include "exec/aggregate/aggregator.cc"
#include "exec/aggregate/exact_sums.cc"
#include "exec/aggregate/extreme.cc"
#include "exec/aggregate/group_table.cc"
#include "exec/aggregate/sum.cc"
#include "exec/filter.cc"
#include "exec/key_list.cc"
#include "exec/record_batch.cc"
#include "exec/sorter.cc"
#include "exec/threads/background_query.cc"
#include "exec/threads/pool.cc"
