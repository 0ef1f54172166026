#include "store/txn/cursor.h"

#include <cerrno>

#include "base/errors.h"

namespace lmview {

Cursor::Cursor() : cursor_(lmv_cursor_create(), lmv_cursor_free) {
  if (!cursor_) Fail(ENOMEM);
}

void Cursor::Restart(MDB_txn* txn, Db db) {
  lmv_cursor_reset(mdb(), txn, db.dbi);
  dbi_ = db.dbi;
  Forget();
}

void Cursor::Enter(MDB_txn* txn, lmv_tree& tree) {
  lmv_cursor_enter(mdb(), txn, &tree);
  dbi_ = 0;
  Forget();
}

bool Cursor::SeekIn(MDB_txn* txn, lmv_tree& tree, bool reading, Bytes key, Row& row) {
  Enter(txn, tree);
  if (key.empty()) return Move(MDB_FIRST, row);
  row.key = ValueOf(key);
  return reading ? Arrive(lmv_cursor_seek(mdb(), &row)) : Move(MDB_SET_RANGE, row);
}

int Cursor::Put(MDB_txn* txn, Db db, Row row, unsigned flags) {
  if (!serves_put_ || dbi_ != db.dbi) Restart(txn, db);
  if (after_put_ && db.flags == 0 && lmv_try_append(mdb(), &row.key, &row.value)) return 0;
  const int status = lmv_cursor_put(mdb(), &row.key, &row.value, flags);
  positioned_ = false;
  serves_put_ = after_put_ = status == 0 && !db.has_duplicates() && !db.is_root();
  return status;
}

bool Cursor::Arrive(int status) {
  positioned_ = status == 0;
  after_put_ = false;
  if (status != MDB_NOTFOUND) Check(status);
  return positioned_;
}

bool Cursor::Find(MDB_txn* txn, Db db, const MDB_val& key, Row& row) {
  // A write that follows another often finds its key on the same page.
  if (!serves_put_ || dbi_ != db.dbi) Restart(txn, db);
  serves_put_ = false;
  row.key = key;
  return Move(MDB_SET_KEY, row);
}

bool Cursor::Seek(MDB_txn* txn, Db db, const Bound& from, bool backward, Row& row) {
  if (from.key && !backward) return SeekForward(txn, db, from, row);
  // The last entry up to a bound is the one before the first entry past it.
  if (from.key && SeekForward(txn, db, {from.key, from.value, !from.exclusive}, row)) {
    return Move(MDB_PREV, row);
  }
  Restart(txn, db);
  return Move(backward ? MDB_LAST : MDB_FIRST, row);
}

bool Cursor::SeekForward(MDB_txn* txn, Db db, const Bound& from, Row& row) {
  const bool by_value = from.value && db.has_duplicates();
  Restart(txn, db);
  if (by_value) {
    row = {*from.key, *from.value};
    if (Move(MDB_GET_BOTH_RANGE, row)) {
      const bool skip = from.exclusive && mdb_dcmp(txn, db.dbi, &row.value, from.value) == 0;
      // MDB_GET_BOTH_RANGE leaves the caller's key in `row`, and we need the stored one.
      return Move(skip ? MDB_NEXT : MDB_GET_CURRENT, row);
    }
    Restart(txn, db);
  }
  row.key = *from.key;
  if (!(db.plain ? Arrive(lmv_cursor_seek(mdb(), &row)) : Move(MDB_SET_RANGE, row))) return false;
  const bool skip = (by_value || from.exclusive) && mdb_cmp(txn, db.dbi, &row.key, from.key) == 0;
  return !skip || Move(MDB_NEXT_NODUP, row);
}

}  // namespace lmview
