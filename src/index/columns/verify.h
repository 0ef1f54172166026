// Compares a column index with its records.
#ifndef LMVIEW_INDEX_COLUMNS_VERIFY_H_
#define LMVIEW_INDEX_COLUMNS_VERIFY_H_

#include "index/columns/extractor.h"
#include "index/columns/segment_reader.h"

namespace lmview {

// It counts records. One whose values differ is both missing and extra, and a damaged segment lacks
// all of its own.
Differences VerifyColumns(const ColumnTrees& trees, const StoredColumns& stored,
                          Extractor& extractor, const ScanRange& records,
                          const Interrupted& interrupted);

}  // namespace lmview

#endif
