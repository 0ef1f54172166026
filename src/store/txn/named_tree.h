// A named database that the addon keeps for itself. It takes no handle: one transaction holds the
// tree's record, and a copy of this object is how a child transaction can be rolled back.
//
// Every call uses the transaction's cursor.
#ifndef LMVIEW_STORE_TXN_NAMED_TREE_H_
#define LMVIEW_STORE_TXN_NAMED_TREE_H_

#include <optional>
#include <string>

#include "store/txn/txn.h"

namespace lmview {

class NamedTree {
 public:
  NamedTree() = default;
  // One that the root lacks reads as empty, and is created by its first write.
  NamedTree(Txn& txn, std::string name, unsigned flags);

  // False also if the root has the name with other flags.
  bool exists() const { return exists_; }
  size_t size() const { return lmv_tree_entries(&tree_); }
  const lmv_tree& tree() const { return tree_; }

  // To the first entry from this key on. The transaction's cursor can step on from there.
  bool Seek(Txn& txn, Bytes key, Row& row);
  // To the last entry before this key.
  bool SeekBefore(Txn& txn, Bytes key, Row& row) {
    return Seek(txn, key, row) ? txn.cursor.Move(MDB_PREV, row) : SeekLast(txn, row);
  }
  bool SeekLast(Txn& txn, Row& row);
  std::optional<Bytes> Get(Txn& txn, Bytes key);
  bool Has(Txn& txn, Bytes key, Bytes duplicate);

  void Create(Txn& txn);
  void Put(Txn& txn, Bytes key, Bytes value);
  // Its key is above all others.
  void Append(Txn& txn, Bytes key, Bytes value);
  // For up to kRun puts in a row, with nothing else between them, which then save their search.
  static constexpr size_t kRun = 32;  // The room that is made for any write is enough for these.
  void BeginRun(Txn& txn);
  void PutInRun(Txn& txn, Bytes key, Bytes value, unsigned flags);
  // Among duplicates it takes the one to delete. One that is missing is no error.
  void Delete(Txn& txn, Bytes key, Bytes duplicate = {});
  void Clear(Txn& txn);
  void Drop(Txn& txn);
  // Writes its record to the root, which the commit needs.
  void Flush(Txn& txn);

 private:
  void PrepareWrite(Txn& txn, size_t bytes);

  std::string name_;
  lmv_tree tree_{};
  bool exists_ = false;
  bool changed_ = false;
};

}  // namespace lmview

#endif
