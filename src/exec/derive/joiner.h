// Finds the records of one join, and reads columns from them.
//
// Many rows tend to join the same few records. So it remembers each key's record, and the values
// that it has read from that, until they take too much memory.
#ifndef LMVIEW_EXEC_DERIVE_JOINER_H_
#define LMVIEW_EXEC_DERIVE_JOINER_H_

#include "exec/group/group_finder.h"
#include "exec/record_batch.h"

namespace lmview {

class Joiner {
 public:
  Joiner(const Join& join, MDB_txn* txn, Db db)
      : join_(join), txn_(txn), db_(db), records_(*join.program) {}

  // These three throw ValueFault. The first two are for the batch's selected rows, and those that
  // have no record are unset.
  CodedVector Read(ColumnBatch& batch, uint32_t inner);
  void ReadStored(ColumnBatch& batch, Vector& out);
  void ReadItems(ColumnBatch& batch, uint32_t inner, size_t row, Vector& out);

 private:
  // One column, with a value for each key.
  struct Values {
    Vector vector;
    std::vector<uint8_t> is_read;
    size_t read_count = 0;
    Dictionary dictionary;
  };

  // The keys that it has met, each with a number.
  struct Known {
    size_t HeldBytes() const;

    MemoryBudget unlimited{SIZE_MAX};
    MemoryAccount memory{unlimited};
    GroupFinder keys{memory};
    std::vector<MDB_val> records;  // With no address where there is none.
    std::vector<Values> columns;
  };

  void Locate(ColumnBatch& batch);
  void FindNewRecords(ColumnBatch& batch);
  void ReadNew(const Selection& rows, uint32_t inner, Values& values);
  void ReadUnread(uint32_t inner, Values& values);
  template <typename Work>
  void InJoinedRecords(Work work);

  const Join& join_;
  MDB_txn* const txn_;
  const Db db_;
  RecordBatch records_;
  std::unique_ptr<Known> known_;
  uint64_t located_ = 0;  // The generation of the batch that key_of_row_ is for.
  uint32_t key_of_row_[kMaxBatchRows] = {};
  std::vector<uint32_t> unread_;  // Keys.
  std::vector<Row> unread_rows_;
  Buffer key_;
  Cursor cursor_;
};

}  // namespace lmview

#endif
