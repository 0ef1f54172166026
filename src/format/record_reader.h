// What the executor asks of a record format. Only a format knows how its records are laid out.
#ifndef LMVIEW_FORMAT_RECORD_READER_H_
#define LMVIEW_FORMAT_RECORD_READER_H_

#include "expr/program.h"
#include "expr/vector.h"
#include "lmdb/extensions.h"

namespace lmview {

// The most records that a reader takes at once. More would not stay in the processor's first cache.
constexpr size_t kMaxRecords = 256;

// A batch's records: the values of some rows, where they lie.
class Records {
 public:
  explicit Records(const lmv_row* rows = nullptr) : rows_(rows) {}

  Bytes operator[](size_t row) const {
    return {static_cast<const char*>(rows_[row].value.mv_data), rows_[row].value.mv_size};
  }

 private:
  const lmv_row* rows_;
};

// Reads one program's conditions and columns from a batch of records. Each thread has its own.
class RecordReader {
 public:
  static std::unique_ptr<RecordReader> For(const Program& program);

  virtual ~RecordReader() = default;

  // May drop records that cannot meet the program's condition, where that is quicker than reading
  // them. It throws for none.
  virtual void Prefilter(Records, Selection& /*rows*/) {}
  // Starts a batch. The records must last until the next one. It throws for none.
  virtual void Load(Records records, size_t count) = 0;

  // The next three throw ValueFault.

  // Keeps the rows that meet a condition on the record, which is no All, Any or Not.
  virtual void Select(const Node& condition, Selection& rows) = 0;
  // Sets these rows of `out` to a column that is read from the record.
  virtual void Read(const Column& column, const Selection& rows, Vector& out) = 0;
  // Appends each value of one row at a path that goes through a list. A message is given as its
  // bytes. If the path does not reach the list, there is no value, or one that is unset.
  virtual void ReadItems(const Node* path, size_t row, Vector& out) = 0;

  // What its buffers have grown to.
  virtual size_t HeldBytes() const = 0;
};

}  // namespace lmview

#endif
