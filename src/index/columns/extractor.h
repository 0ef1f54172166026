// The one function from records to the values of a column index. Writes, the build and the check
// all call it.
#ifndef LMVIEW_INDEX_COLUMNS_EXTRACTOR_H_
#define LMVIEW_INDEX_COLUMNS_EXTRACTOR_H_

#include "exec/record_batch.h"
#include "index/columns/stored_columns.h"

namespace lmview {

class Extractor {
 public:
  Extractor(const Program& program, const StoredColumns& stored);

  // These two throw RecordFault.

  // Reads the first of these records, and tells how many: fewer than all if they are large.
  size_t Read(const Row* records, size_t count);
  // Reads only as much of one as it takes to find it malformed.
  void Check(const Row& record);

  // After Read: a value for each record, or for each item of a list.
  const Vector& ValuesOf(uint32_t column) {
    return stored_.columns()[column].list == kNoColumn ? batch_.Column(column) : items_[column];
  }

  // Once it is decompressed.
  size_t SizeOf(const Row& record) const;
  void FreeIfLarge();

 private:
  void ReadColumns(const std::vector<uint32_t>& columns);

  const StoredColumns& stored_;
  RecordBatch batch_;
  std::vector<Vector> items_;  // By column.
  std::vector<uint32_t> all_;
  std::vector<uint32_t> checked_;
};

}  // namespace lmview

#endif
