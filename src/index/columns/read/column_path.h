// What a column index can do for a query.
#ifndef LMVIEW_INDEX_COLUMNS_READ_COLUMN_PATH_H_
#define LMVIEW_INDEX_COLUMNS_READ_COLUMN_PATH_H_

#include "index/columns/stored_columns.h"
#include "index/index.h"

namespace lmview {

// Null if it has neither all that the query reads, nor the columns for any condition.
std::unique_ptr<ScanPath> OfferColumns(Txn& txn, const ScanRange& range, const Index& index,
                                       const StoredColumns& stored, const Program& query,
                                       const PlanRequest& request);

}  // namespace lmview

#endif
