#include "store/txn/named_tree.h"

#include "base/errors.h"

namespace lmview {

NamedTree::NamedTree(Txn& txn, std::string name, unsigned flags) : name_(std::move(name)) {
  const MDB_val key = ValueOf(name_);
  const int status = lmv_tree_find(txn.mdb(), &key, &tree_);
  if (status != MDB_NOTFOUND && status != MDB_INCOMPATIBLE) Check(status);
  exists_ = status == 0 && lmv_tree_flags(&tree_) == flags;
  if (!exists_) lmv_tree_empty(flags, &tree_);
}

bool NamedTree::Seek(Txn& txn, Bytes key, Row& row) {
  return txn.cursor.SeekIn(txn.mdb(), tree_, !txn.writing(), key, row);
}

bool NamedTree::SeekLast(Txn& txn, Row& row) {
  txn.cursor.Enter(txn.mdb(), tree_);
  return txn.cursor.Move(MDB_LAST, row);
}

std::optional<Bytes> NamedTree::Get(Txn& txn, Bytes key) {
  Row row;
  if (!Seek(txn, key, row) || BytesOf(row.key) != key) return std::nullopt;
  return BytesOf(row.value);
}

bool NamedTree::Has(Txn& txn, Bytes key, Bytes duplicate) {
  txn.cursor.Enter(txn.mdb(), tree_);
  Row row{ValueOf(key), ValueOf(duplicate)};
  return txn.cursor.Move(duplicate.empty() ? MDB_SET : MDB_GET_BOTH, row);
}

void NamedTree::Create(Txn& txn) {
  if (exists_) return;
  txn.PrepareWrite(0);
  const MDB_val key = ValueOf(name_);
  lmv_tree other;
  if (lmv_tree_find(txn.mdb(), &key, &other) != MDB_NOTFOUND) {
    Fail(MDB_INCOMPATIBLE, "another program has put its own data under the name " + name_);
  }
  const int status = lmv_tree_store(txn.mdb(), &key, &tree_);
  if (status == MDB_INCOMPATIBLE)
    Fail(status, "a root with dupSort or integerKey has no room for an index");
  Check(status);
  exists_ = true;
}

void NamedTree::PrepareWrite(Txn& txn, size_t bytes) {
  Create(txn);
  txn.PrepareWrite(bytes);
  changed_ = true;
  txn.cursor.Enter(txn.mdb(), tree_);
}

void NamedTree::Put(Txn& txn, Bytes key, Bytes value) {
  PrepareWrite(txn, value.size());
  PutInRun(txn, key, value, 0);
}

void NamedTree::Append(Txn& txn, Bytes key, Bytes value) {
  PrepareWrite(txn, value.size());
  PutInRun(txn, key, value, MDB_APPEND);
}

void NamedTree::BeginRun(Txn& txn) { PrepareWrite(txn, 0); }

void NamedTree::PutInRun(Txn& txn, Bytes key, Bytes value, unsigned flags) {
  Row row{ValueOf(key), ValueOf(value)};
  if (lmv_tree_flags(&tree_) & MDB_DUPSORT && !(flags & MDB_APPENDDUP)) flags |= MDB_NODUPDATA;
  const int status = lmv_cursor_put(txn.cursor.mdb(), &row.key, &row.value, flags);
  if (status != MDB_KEYEXIST || flags != MDB_NODUPDATA) Check(status);
}

void NamedTree::Delete(Txn& txn, Bytes key, Bytes duplicate) {
  if (!exists_) return;
  PrepareWrite(txn, 0);
  if (Has(txn, key, duplicate)) Check(lmv_cursor_delete(txn.cursor.mdb()));
}

void NamedTree::Clear(Txn& txn) {
  if (!exists_) return;
  PrepareWrite(txn, 0);
  Check(lmv_tree_clear(txn.mdb(), &tree_));
}

void NamedTree::Drop(Txn& txn) {
  if (!exists_) return;
  Clear(txn);
  const MDB_val key = ValueOf(name_);
  Check(lmv_tree_erase(txn.mdb(), &key));
  exists_ = changed_ = false;
}

void NamedTree::Flush(Txn& txn) {
  if (!changed_) return;
  txn.PrepareWrite(0);
  const MDB_val key = ValueOf(name_);
  Check(lmv_tree_store(txn.mdb(), &key, &tree_));
  changed_ = false;
}

}  // namespace lmview
