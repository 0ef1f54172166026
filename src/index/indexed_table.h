// Writes to a database, and to its indexes with it.
#ifndef LMVIEW_INDEX_INDEXED_TABLE_H_
#define LMVIEW_INDEX_INDEXED_TABLE_H_

#include "index/index_set.h"
#include "store/txn/table.h"

namespace lmview {

// As Table. A write that is refused has changed nothing.
class IndexedTable {
 public:
  enum Purpose { kToWrite, kToDrop };

  IndexedTable(Txn& txn, unsigned handle, Purpose purpose = kToWrite);

  std::optional<Bytes> Find(const MDB_val& key) { return table_.Find(key); }
  bool Put(const Row& entry, unsigned flags);
  size_t PutMultiple(MDB_val key, Bytes items, size_t size);
  bool Delete(const Row& entry);
  void Clear();
  void Drop();

 private:
  template <typename Write>
  bool Change(RecordChange change, unsigned flags, Write write);
  // Whether anything needs to hear of its changes.
  bool is_observed() const { return !indexes_.empty(); }
  void CheckNoReplica(bool detaches) const;
  void CheckNoStaleUnique() const;

  Txn& txn_;
  Table table_;
  IndexSet& set_;
  IndexSet::Span indexes_{};
  bool needs_old_values_ = false;
};

}  // namespace lmview

#endif
