// One thread's share of the keys, by their hash. Equal keys are always in the same partition.
#ifndef LMVIEW_EXEC_PARTITION_H_
#define LMVIEW_EXEC_PARTITION_H_

#include "exec/column_batch.h"

namespace lmview {

struct Partition {
  // Takes the rows of other partitions out of the selection. Throws ValueFault.
  void Narrow(ColumnBatch& batch) const;

  std::vector<uint32_t> columns;  // Those of the key.
  size_t index;
  size_t count;
};

}  // namespace lmview

#endif
