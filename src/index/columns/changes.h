// What has become of keys since their segments' chunks were written.
//
// A change holds its record's values, so that a query reads only the columns that it needs, however
// large the record is. docs/internals/formats.md describes the bytes.
#ifndef LMVIEW_INDEX_COLUMNS_CHANGES_H_
#define LMVIEW_INDEX_COLUMNS_CHANGES_H_

#include "index/columns/chunk_set.h"
#include "index/columns/chunk_writer.h"
#include "index/columns/extractor.h"
#include "index/primary_key.h"
#include "store/txn/walk.h"

namespace lmview {

struct Change {
  static Change From(const Row& stored);
  void Write(Buffer& out) const;

  bool exists() const { return !values.empty(); }

  Bytes primary_key;
  uint32_t position;  // Of the first row whose key is not below this one.
  bool masks;         // Whether that row has this key, and so no longer counts.
  Bytes values;       // Empty if the record has been deleted.
};

// Sets `out` to the values of the one record that the extractor has read. False if they are too
// large for a change.
bool WriteValues(Extractor& extractor, const StoredColumns& stored, Buffer& out);

// Changed records as chunks, which it encodes when they are asked for. So a query treats them as it
// does the rows of a segment.
class ChangedRows final : public ChunkSet {
 public:
  ChangedRows(const StoredColumns& stored, const ScanRange& range)
      : ChunkSet(stored), range_(range), form_(range.db) {}

  size_t size() const { return rows_.size(); }
  size_t bytes() const { return bytes_; }
  void Clear() { rows_.clear(), bytes_ = 0, Forget(); }
  // Before any chunk is asked for. The record exists.
  void Add(const Change& change, uint64_t order) {
    rows_.push_back({change.primary_key, change.values, order});
    bytes_ += change.values.size();
  }

  Bytes KeyAt(size_t row) override { return form_(rows_[row].primary_key); }
  Row EntryAt(size_t row) override;
  uint64_t OrderAt(size_t row) const override { return rows_[row].order; }
  uint64_t LeastOrderAmong(size_t, size_t) const override { return 0; }

 private:
  struct Changed {
    Bytes primary_key;
    Bytes values;
    uint64_t order;
  };

  void OpenColumn(uint32_t column, Chunk& chunk, Buffer& bytes) override;

  const ScanRange& range_;
  PrimaryKeyForm form_;
  std::vector<Changed> rows_;
  size_t bytes_ = 0;
  Vector values_;
};

}  // namespace lmview

#endif
