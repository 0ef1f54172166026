// The one cursor of a transaction.
//
// Ranges and cursors in JS own no native state. They remember the last entry that they saw, and
// seek from it whenever something else has moved this cursor or written. So a loop left early
// leaks nothing, and nothing relies on LMDB keeping cursors right across writes.
#ifndef LMVIEW_STORE_TXN_CURSOR_H_
#define LMVIEW_STORE_TXN_CURSOR_H_

#include <memory>

#include "store/env/catalog.h"

namespace lmview {

using Row = lmv_row;

// A place in a database's order: an end of it, a key, or one duplicate of a key.
struct Bound {
  const MDB_val* key = nullptr;
  const MDB_val* value = nullptr;
  bool exclusive = false;
};

class Cursor {
 public:
  Cursor();

  // These move to an entry, and return false if there is none.
  bool Seek(MDB_txn* txn, Db db, const Bound& from, bool backward, Row& row);
  bool Find(MDB_txn* txn, Db db, const MDB_val& key, Row& row);
  bool Move(MDB_cursor_op op, Row& row) {
    return Arrive(mdb_cursor_get(mdb(), &row.key, &row.value, op));
  }

  // mdb_put. One that follows another starts from the same page, which saves sorted input its
  // search.
  int Put(MDB_txn* txn, Db db, Row row, unsigned flags);

  // Leaves it in a tree that has no handle, on no entry yet.
  void Enter(MDB_txn* txn, lmv_tree& tree);
  // As Seek, in such a tree. `reading` says that the transaction is no writer.
  bool SeekIn(MDB_txn* txn, lmv_tree& tree, bool reading, Bytes key, Row& row);

  bool IsPositionedIn(Db db) const { return positioned_ && dbi_ == db.dbi; }
  // After Find, in a write transaction: a Put that comes next starts from its page.
  void KeepForPut() { positioned_ = false, serves_put_ = true; }
  void Forget() { positioned_ = serves_put_ = after_put_ = false; }
  MDB_cursor* mdb() const { return cursor_.get(); }

 private:
  bool Arrive(int status);
  void Restart(MDB_txn* txn, Db db);
  bool SeekForward(MDB_txn* txn, Db db, const Bound& from, Row& row);

  std::unique_ptr<MDB_cursor, decltype(&lmv_cursor_free)> cursor_;
  MDB_dbi dbi_ = 0;
  bool positioned_ = false;
  bool serves_put_ = false;  // A put may start from its page.
  bool after_put_ = false;   // Its pages are this transaction's own.
};

}  // namespace lmview

#endif
