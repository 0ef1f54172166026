// One database, as a write transaction changes it.
#ifndef LMVIEW_STORE_TXN_TABLE_H_
#define LMVIEW_STORE_TXN_TABLE_H_

#include "store/txn/txn.h"

namespace lmview {

class Table {
 public:
  Table(Txn& txn, unsigned handle);

  const Db& db() const { return db_; }

  // Throws if it cannot be stored, which Put does too.
  void CheckEntry(const Row& entry);
  // A key's value, which lasts until the next write.
  std::optional<Bytes> Find(const MDB_val& key);

  // False if MDB_NOOVERWRITE or MDB_NODUPDATA refuses it.
  bool Put(const Row& entry, unsigned flags);
  // Stores duplicates of `size` bytes each, and gives how many were new.
  size_t PutMultiple(MDB_val key, Bytes items, size_t size);
  // Deletes a key, or with a value that is not empty one duplicate. False if there is none.
  bool Delete(Row entry);
  void Clear();
  void Drop();

 private:
  bool NamesDatabase(const MDB_val& key);
  bool Holds(const MDB_val& key, const MDB_val* value);
  bool IsLastKey(const MDB_val& key);
  void ClearRoot();

  Txn& txn_;
  const Db db_;
};

}  // namespace lmview

#endif
