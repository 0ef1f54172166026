// Some rows, as a chunk for each stored column. Each is opened when it is first asked for.
#ifndef LMVIEW_INDEX_COLUMNS_CHUNK_SET_H_
#define LMVIEW_INDEX_COLUMNS_CHUNK_SET_H_

#include "index/columns/chunk.h"
#include "index/columns/stored_columns.h"
#include "store/txn/cursor.h"

namespace lmview {

class ChunkSet {
 public:
  virtual ~ChunkSet() = default;

  const StoredColumns& stored() const { return stored_; }
  Chunk& ChunkOf(uint32_t column) { return Opened(column).chunk; }
  // For a column of lengths: where each row's items start, and where the last row's end.
  const uint32_t* OffsetsOf(uint32_t list);

  // It lasts until the next call.
  virtual Bytes KeyAt(size_t row) = 0;
  // These three are as ColumnBatch has them.
  virtual Row EntryAt(size_t row) = 0;
  virtual uint64_t OrderAt(size_t row) const = 0;
  virtual uint64_t LeastOrderAmong(size_t first, size_t count) const = 0;
  // Takes the rows that no longer count out of a batch that starts at row `first`.
  virtual void Mask(size_t /*first*/, Selection&) {}

 protected:
  explicit ChunkSet(const StoredColumns& stored)
      : stored_(stored), columns_(stored.columns().size()) {}

  // Turns to other rows.
  void Forget() { generation_++; }
  // `bytes` is room for the chunk, if it does not lie in the file.
  virtual void OpenColumn(uint32_t column, Chunk& chunk, Buffer& bytes) = 0;

 private:
  struct Column {
    uint64_t generation = 0;
    Chunk chunk;
    Buffer bytes;
    std::vector<uint32_t> offsets;
  };

  Column& Opened(uint32_t number) {
    Column* const column = columns_[number].get();
    return column && column->generation == generation_ ? *column : OpenAnew(number);
  }
  Column& OpenAnew(uint32_t number);

  const StoredColumns& stored_;
  uint64_t generation_ = 1;
  std::vector<std::unique_ptr<Column>> columns_;
};

}  // namespace lmview

#endif
