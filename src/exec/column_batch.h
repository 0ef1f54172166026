// The rows that a query is working on. Operators see only this, and do not know where it came from.
//
// A subclass fills the columns that it stores. This class derives the others from those: computed
// values, conditions and joins. Its code for that is in derive/derived_columns.cc.
#ifndef LMVIEW_EXEC_COLUMN_BATCH_H_
#define LMVIEW_EXEC_COLUMN_BATCH_H_

#include "exec/record_fault.h"

namespace lmview {

// The databases of a program's joins, as one transaction has them.
struct JoinedDatabases {
  MDB_txn* txn = nullptr;
  std::vector<Db> databases;
};

class DerivedColumns;

class ColumnBatch {
 public:
  virtual ~ColumnBatch();

  const Program& program() const { return program_; }
  size_t size() const { return size_; }
  // The rows that are still wanted. An operator may take rows out, and never adds one.
  Selection& selection() { return selection_; }

  // One of the program's columns. It is filled when first asked for, and only for the rows that are
  // selected then. Throws ValueFault.
  const Vector& Column(uint32_t column) {
    Filled& filled = FilledOf(column);
    if (filled.generation != generation_) {
      filled.vector.Reset(program_.columns[column].domain, size_);
      if (!Fill(column, filled.vector)) Derive(column, filled.vector);
      filled.generation = generation_;
    }
    return filled.vector;
  }

  // The same as codes, or null if the batch has none for it.
  const CodedVector* Codes(uint32_t column) {
    Filled& filled = FilledOf(column);
    if (filled.coded_generation != generation_) {
      filled.coded = FindCodes(column);
      filled.coded_generation = generation_;
    }
    return filled.coded.dictionary ? &filled.coded : nullptr;
  }
  // The scale of those codes, if they have one. It may be known without reading them.
  virtual const Dictionary* ScaleOf(uint32_t column) {
    const CodedVector* const coded = Codes(column);
    return coded && !coded->dictionary->entries ? coded->dictionary : nullptr;
  }
  // Reads a column in one form or the other. Neither then throws ValueFault.
  void Read(uint32_t column) {
    if (!Codes(column)) Column(column);
  }

  // For the list that the program unnests, if the batch has its items apart from the records: where
  // each row's start, and where the last row's end.
  virtual const uint32_t* ItemOffsets() { return nullptr; }
  // Then a batch of some of those items, with the columns of the items' program, or else the
  // column for ItemValue. It lasts until the next call.
  virtual ColumnBatch& LoadItems(size_t /*first*/, size_t /*count*/) { RefuseCall("list"); }

  // Appends one row's values in a column that is a list, as RecordReader::ReadItems does.
  void ReadItems(uint32_t column, size_t row, Vector& out);

  // Keeps the rows that meet a condition which is no All, Any or Not. Throws ValueFault.
  void Select(const Node& condition, Selection& rows) {
    condition.op == Op::kNamed ? SelectByColumn(condition, rows) : SelectByRecord(condition, rows);
  }

  // Forgets the columns, so that the selection can be set anew.
  Selection& Restart() { return generation_++, selection_; }
  // It changes whenever the columns are forgotten.
  uint64_t generation() const { return generation_; }

  // The stored entry that a row is of.
  virtual Row EntryOf(size_t row) const = 0;
  // As much of it as orders it in its database, which may save a lookup. It lasts until the next
  // call.
  virtual Row PlaceOf(size_t row) const { return EntryOf(row); }
  // A row's number among all that the query reads. See Source::keeps_key_order.
  virtual uint64_t OrderOf(size_t row) const = 0;
  // How well it meets the search.
  virtual double ScoreOf(size_t /*row*/) const { return 0; }
  // None of its rows has a lower number.
  virtual uint64_t LeastOrder() const { return OrderOf(0); }

  // Before a run of a program that has joins. It forgets the records that they have found.
  void SetJoined(const JoinedDatabases& joined);
  const JoinedDatabases* joined() const { return joined_; }

 protected:
  explicit ColumnBatch(const Program& program);

  // Starts with new rows, all selected.
  void Begin(size_t rows) { Restart().SetAll(size_ = rows); }
  // Sets the selected rows of `out`. False if the column is one to derive.
  virtual bool Fill(uint32_t column, Vector& out) = 0;
  // With no dictionary if there are none. This class finds those of derived columns.
  virtual CodedVector FindCodes(uint32_t column);
  virtual void SelectByRecord(const Node& condition, Selection& rows) = 0;
  virtual void ReadOwnItems(const Node* /*path*/, size_t /*row*/, Vector&) { Require(false); }

  size_t ColumnBytes() const {
    size_t held = 0;
    for (const Filled& filled : columns_) held += filled.vector.HeldBytes();
    return held;
  }
  void FreeColumns() { columns_.clear(); }
  void ForgetDerived();

  const Program& program_;

 private:
  struct Filled {
    uint64_t generation = 0;
    Vector vector;
    uint64_t coded_generation = 0;
    CodedVector coded;
  };

  Filled& FilledOf(uint32_t column) {
    if (columns_.size() < program_.columns.size()) columns_.resize(program_.columns.size());
    return columns_[column];
  }

  DerivedColumns& derived();
  void Derive(uint32_t column, Vector& out);
  void SelectByColumn(const Node& condition, Selection& rows);

  size_t size_ = 0;
  uint64_t generation_ = 0;
  std::vector<Filled> columns_;
  const JoinedDatabases* joined_ = nullptr;
  std::unique_ptr<DerivedColumns> derived_;
  Selection selection_;
};

// Calls `work`, which takes the batch's selected rows and tells whether to go on. It must read all
// that it needs before it changes anything.
//
// A batch is read a column at a time, and so may meet a fault in a row or a branch that does not
// count. After a fault it is therefore tried again a row at a time, and a fault then becomes a
// RecordFault.
template <typename Work>
bool TakeOrIsolate(ColumnBatch& batch, Work work) {
  Selection rows;
  rows = batch.selection();
  try {
    return work();
  } catch (const ValueFault&) {
  }
  for (const size_t row : rows) {
    batch.Restart().SetOne(row);
    try {
      if (!work()) return false;
    } catch (const ValueFault& fault) {
      throw FaultIn(batch.EntryOf(row), fault, batch.OrderOf(row));
    }
  }
  return true;
}

}  // namespace lmview

#endif
