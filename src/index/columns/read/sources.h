// The two ways in which a query reads a column index.
#ifndef LMVIEW_INDEX_COLUMNS_READ_SOURCES_H_
#define LMVIEW_INDEX_COLUMNS_READ_SOURCES_H_

#include "index/columns/read/chunk_batch.h"
#include "index/columns/segment_reader.h"

namespace lmview {

// What a query's sources share, on all of its threads.
struct ColumnScan {
  ColumnScan(const Txn& txn, const Index& index, const StoredColumns& columns, const Program& query)
      : definition(index.definition), trees(txn, index), stored(columns), binding(columns, query) {}

  const std::shared_ptr<Definition> definition;  // It owns the stored columns.
  const ColumnTrees trees;
  const StoredColumns& stored;
  ColumnBinding binding;
  // Of the conditions that must all hold, those that the index lacks columns for.
  std::vector<const Node*> undecided;
};

// For a query that reads nothing but what the index has. It gives the rows of the segments and
// their changes in no order. With `sorts`, the segments that promise most come first.
std::unique_ptr<Source> NewCoveringSource(std::shared_ptr<const ColumnScan> scan,
                                          const ScanRange& range, bool sorts);

// Gives records in the order of their keys, and leaves out most that the chunks show to be no
// match.
std::unique_ptr<Source> NewNarrowingSource(std::shared_ptr<const ColumnScan> scan,
                                           const ScanRange& range, size_t wanted);

}  // namespace lmview

#endif
