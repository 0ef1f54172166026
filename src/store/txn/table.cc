#include "store/txn/table.h"

#include "base/errors.h"

namespace lmview {

Table::Table(Txn& txn, unsigned handle) : txn_(txn), db_(txn.Bind(handle)) {
  if (!txn.writing()) RefuseCall("transaction to write in");
}

// LMDB refuses to treat a database's record as a value, but may fail the transaction over it.
bool Table::NamesDatabase(const MDB_val& key) {
  Row row;
  if (!db_.is_root() || !txn_.cursor.Find(txn_.mdb(), db_, key, row)) return false;
  txn_.cursor.Forget();
  return lmv_cursor_on_database(txn_.cursor.mdb());
}

void Table::CheckEntry(const Row& entry) {
  const auto& [key, value] = entry;
  txn_.CheckKey(db_, key);
  CheckFitsPage(txn_.mdb(), "ERR_INVALID_KEY", key.mv_size);
  if (value.mv_size > (db_.has_duplicates() ? kMaxKeySize : kMaxValueSize)) RefuseCall("value");
  if (db_.has_duplicates()) {
    CheckFitsPage(txn_.mdb(), "ERR_INVALID_VALUE", value.mv_size);
    txn_.CheckDuplicate(db_, key, value, true);
  }
  if (NamesDatabase(key)) Fail(MDB_INCOMPATIBLE, "this key of the root names a database");
}

std::optional<Bytes> Table::Find(const MDB_val& key) {
  txn_.CheckKey(db_, key);
  Row row;
  const bool found = txn_.cursor.Find(txn_.mdb(), db_, key, row) &&
                     !(db_.is_root() && lmv_cursor_on_database(txn_.cursor.mdb()));
  db_.is_root() ? txn_.cursor.Forget() : txn_.cursor.KeepForPut();
  return found ? std::optional(BytesOf(row.value)) : std::nullopt;
}

bool Table::Holds(const MDB_val& key, const MDB_val* value) {
  Row row;
  bool found = txn_.cursor.Find(txn_.mdb(), db_, key, row);
  if (found && value) {
    row.value = *value;
    found = txn_.cursor.Move(MDB_GET_BOTH, row);
  }
  txn_.cursor.Forget();
  return found;
}

bool Table::IsLastKey(const MDB_val& key) {
  Row row;
  const bool found = txn_.cursor.Seek(txn_.mdb(), db_, {}, true, row);
  txn_.cursor.Forget();
  return found && mdb_cmp(txn_.mdb(), db_.dbi, &row.key, &key) == 0;
}

bool Table::Put(const Row& entry, unsigned flags) {
  txn_.PreparePut(entry.value.mv_size);
  CheckEntry(entry);
  int status = txn_.cursor.Put(txn_.mdb(), db_, entry, flags);
  // Appending sorted pairs: the last key may gain more duplicates.
  if (status == MDB_KEYEXIST && flags & MDB_APPEND && flags & MDB_APPENDDUP &&
      IsLastKey(entry.key)) {
    status = txn_.cursor.Put(txn_.mdb(), db_, entry, flags & ~MDB_APPEND);
  }
  if (status != MDB_KEYEXIST) return Check(status), true;
  // LMDB has one status for "already there" and "out of order". The second must not pass quietly.
  if (!(flags & (MDB_APPEND | MDB_APPENDDUP)) ||
      (flags & MDB_NOOVERWRITE && Holds(entry.key, nullptr)) ||
      (flags & MDB_NODUPDATA && Holds(entry.key, &entry.value))) {
    return false;
  }
  Fail(status, "an appended entry must sort after the last one");
}

size_t Table::PutMultiple(MDB_val key, Bytes items, size_t size) {
  if (size == 0 || items.size() % size != 0) RefuseCall("item size");
  if (!(db_.flags & MDB_DUPFIXED)) RefuseCall("database");
  size_t added = 0;
  // In runs, because the map may grow only while no cursor is open.
  constexpr size_t kRun = 64;
  while (!items.empty()) {
    txn_.PrepareWrite(kRun * 8 * lmv_page_size(txn_.env.shared->mdb()));
    CheckEntry({key, ValueOf(items.substr(0, size))});
    MDB_cursor* opened;
    Check(mdb_cursor_open(txn_.mdb(), db_.dbi, &opened));
    const std::unique_ptr<MDB_cursor, decltype(&mdb_cursor_close)> cursor(opened, mdb_cursor_close);
    for (size_t i = 0; i < kRun && !items.empty(); i++, items.remove_prefix(size)) {
      Row entry{key, ValueOf(items.substr(0, size))};
      const int status = mdb_cursor_put(opened, &entry.key, &entry.value, MDB_NODUPDATA);
      if (status != MDB_KEYEXIST) Check(status);
      added += status == 0;
    }
  }
  return added;
}

bool Table::Delete(Row entry) {
  txn_.PrepareWrite(0);
  const bool by_value = entry.value.mv_size > 0 && db_.has_duplicates();
  txn_.CheckKey(db_, entry.key);
  if (by_value) txn_.CheckDuplicate(db_, entry.key, entry.value, false);
  if (NamesDatabase(entry.key)) return false;
  const int status = mdb_del(txn_.mdb(), db_.dbi, &entry.key, by_value ? &entry.value : nullptr);
  if (status != MDB_NOTFOUND) Check(status);
  return status == 0;
}

// Deletes the root's own records one by one: mdb_drop would take its named databases too.
void Table::ClearRoot() {
  Cursor& cursor = txn_.cursor;
  for (std::string last;;) {
    MDB_val from = ValueOf(last);
    Row row;
    bool found = cursor.Seek(txn_.mdb(), db_, {last.empty() ? nullptr : &from}, false, row);
    while (found && lmv_cursor_on_database(cursor.mdb())) found = cursor.Move(MDB_NEXT, row);
    if (!found) return;
    from = ValueOf(last.assign(BytesOf(row.key)));
    txn_.PrepareWrite(0);
    Check(mdb_del(txn_.mdb(), db_.dbi, &from, nullptr));
  }
}

void Table::Clear() {
  txn_.PrepareWrite(0);
  db_.is_root() ? ClearRoot() : Check(mdb_drop(txn_.mdb(), db_.dbi, 0));
}

void Table::Drop() {
  if (db_.is_root()) RefuseCall("database to drop");
  txn_.PrepareWrite(0);
  Check(mdb_drop(txn_.mdb(), db_.dbi, 1));
  txn_.env.catalog->NoteDrop(db_.dbi);
}

}  // namespace lmview
