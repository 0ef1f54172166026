// The rows that a query is working on. Operators see only this, and do not know where it came from.
#ifndef LMVIEW_EXEC_COLUMN_BATCH_H_
#define LMVIEW_EXEC_COLUMN_BATCH_H_

#include "exec/record_fault.h"

namespace lmview {

class ColumnBatch {
 public:
  virtual ~ColumnBatch() = default;

  size_t size() const { return size_; }
  // The rows that are still wanted. An operator may take rows out, and never adds one.
  Selection& selection() { return selection_; }

  // One of the program's columns. It is filled when first asked for, and only for the rows that are
  // selected then. Throws MalformedValue.
  const Vector& Column(uint32_t column) {
    if (columns_.size() < program_.columns.size()) columns_.resize(program_.columns.size());
    Filled& filled = columns_[column];
    if (filled.generation != generation_) {
      filled.vector.Reset(program_.columns[column].domain, size_);
      Fill(column, filled.vector);
      filled.generation = generation_;
    }
    return filled.vector;
  }

  // Starts again, with only this row selected.
  void Isolate(size_t row) { selection_.SetOne(row), generation_++; }

  // Keeps the rows that meet a condition which is no All, Any or Not. Throws MalformedValue.
  virtual void Select(const Node& condition, Selection& rows) = 0;
  // The stored entry that a row is of.
  virtual const Row& EntryOf(size_t row) const = 0;
  // A row's number among all that the query reads. Later rows have higher ones.
  virtual uint64_t OrderOf(size_t row) const = 0;

 protected:
  explicit ColumnBatch(const Program& program) : program_(program) {}

  // Starts with new rows, all selected.
  void Begin(size_t rows) { selection_.SetAll(size_ = rows), generation_++; }
  // Sets the selected rows of `out`.
  virtual void Fill(uint32_t column, Vector& out) = 0;

  size_t ColumnBytes() const {
    size_t held = 0;
    for (const Filled& filled : columns_) held += filled.vector.HeldBytes();
    return held;
  }
  void FreeColumns() { columns_.clear(); }

  const Program& program_;

 private:
  struct Filled {
    uint64_t generation = 0;
    Vector vector;
  };

  size_t size_ = 0;
  uint64_t generation_ = 0;
  std::vector<Filled> columns_;
  Selection selection_;
};

}  // namespace lmview

#endif
