// A column batch of stored records, which their format reads.
#ifndef LMVIEW_EXEC_RECORD_BATCH_H_
#define LMVIEW_EXEC_RECORD_BATCH_H_

#include "exec/column_batch.h"

namespace lmview {

class RecordBatch final : public ColumnBatch {
 public:
  explicit RecordBatch(const Program& program) : ColumnBatch(program) {}

  // Takes the first of these entries, and tells how many: fewer than all if their values are large.
  // They are numbered from `order` on. With `filters`, it may leave out some that cannot meet the
  // program's condition. Throws RecordFault if the very first cannot be decompressed.
  size_t Load(const Row* entries, size_t count, uint64_t order, bool filters);

  // Before Load: the score of each of its entries, or null.
  void SetScores(const double* scores) { scores_ = scores; }

  bool has_condition() const { return program_.where() != nullptr; }

  Row EntryOf(size_t row) const override { return entries_[positions_[row]]; }
  uint64_t OrderOf(size_t row) const override { return order_ + positions_[row]; }
  double ScoreOf(size_t row) const override { return scores_ ? scores_[positions_[row]] : 0; }

  // What its buffers have grown to.
  size_t HeldBytes() const;
  // Call once the program has been parsed anew.
  void ForgetProgram() { reader_.reset(), ForgetDerived(); }
  void FreeBuffers();

 private:
  bool Fill(uint32_t column, Vector& out) override {
    const bool is_stored = program_.columns[column].kind <= Column::kWholeValue;
    if (is_stored) reader_->Read(program_.columns[column], selection(), out);
    return is_stored;
  }
  void SelectByRecord(const Node& condition, Selection& rows) override {
    reader_->Select(condition, rows);
  }
  void ReadOwnItems(const Node* path, size_t row, Vector& out) override {
    reader_->ReadItems(path, row, out);
  }
  size_t Decompress(size_t count);

  std::unique_ptr<RecordReader> reader_;  // Made when the first value is needed.
  const Row* entries_ = nullptr;
  const double* scores_ = nullptr;
  uint64_t order_ = 0;
  Selection positions_;       // Each row's place among the entries.
  Row records_[kMaxRecords];  // For the reader, where it cannot take the entries as they are.
  Arena decompressed_;
};

}  // namespace lmview

#endif
