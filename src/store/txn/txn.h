// A transaction as the JS thread holds it.
#ifndef LMVIEW_STORE_TXN_TXN_H_
#define LMVIEW_STORE_TXN_TXN_H_

#include <optional>
#include <vector>

#include "store/txn/cursor.h"
#include "store/txn/env.h"

namespace lmview {

// These objects of higher layers end with a transaction. It owns them, and calls none.
class ArrowExport;
class BackgroundQuery;
class IndexSet;

class Txn {
 public:
  enum Kind {
    kRead,
    kWrite,   // Holds the write lock on this thread.
    kLeased,  // The writer thread holds the lock and will commit. In a native batch it writes too.
    kChild,
  };

  Txn(Env& owner, Kind txn_kind) : env(owner), kind(txn_kind) {}
  Txn(const Txn&) = delete;
  Txn& operator=(const Txn&) = delete;
  ~Txn() { Abort(); }

  void BeginRead(ReadSpan span = ReadSpan::kBounded);
  // A snapshot for other threads to read. Any number of these take two reader slots between them.
  void BeginInBackground();
  void BeginWrite(const Interrupted& interrupted);
  void BeginLeased(MDB_txn* txn);
  void BeginChild(Txn& parent);
  // Either way the transaction has ended, and its children with it.
  void Commit();
  void Abort() noexcept;

  MDB_txn* mdb() const { return txn_; }
  const Txn* parent() const { return parent_; }
  bool writing() const { return kind != kRead; }
  bool usable() const { return txn_ && !child_; }
  // Whether this object can serve another snapshot.
  bool reusable() const { return reader_ != nullptr; }
  // Of a read transaction.
  const Mapping::Map& map() const { return reader_->map(); }
  void CheckUnchanged() const { env.shared->CheckUnchanged(txn_); }

  Db Bind(unsigned handle) {
    CheckUnchanged();
    // A first use may have to create the database, which writes to the root.
    if (writing() && lmv_bound_flags(txn_, Catalog::DbiOf(handle)) < 0) ForgetPositions();
    return env.catalog->Bind(txn_, writing(), handle);
  }

  // Call before anything that may move pages, with the bytes about to be stored.
  void PrepareWrite(size_t bytes);
  // The same for a write that goes through `cursor`, which therefore stays right.
  void PreparePut(size_t bytes);
  void CheckNotFailed() const;
  // Keeps this read snapshot for as long as the result lives. Null if it cannot be kept.
  std::shared_ptr<Reader> Pin();

  // LMDB reads integers and fixed-size duplicates by the size of their neighbours, unchecked.
  void CheckKey(Db db, const MDB_val& key) const;
  void CheckDuplicate(Db db, const MDB_val& key, const MDB_val& value, bool storing) const;

  Env& env;
  const Kind kind;
  Cursor cursor;
  // The last read's rows, where JS gets copies. Emptied when their pages may move.
  std::vector<Row> rows_to_copy;
  // Work of other threads on this snapshot. Letting go of it must stop that, and wait until it has.
  std::shared_ptr<BackgroundQuery> background;
  std::shared_ptr<ArrowExport> arrow_export;
  // What it knows of the file's indexes, once asked. A child that commits hands this to its parent.
  std::shared_ptr<IndexSet> indexes;

 private:
  void Start(MDB_txn* txn);
  void ForgetPositions();
  void BoundMemory();
  MDB_txn* Release();

  MDB_txn* txn_ = nullptr;
  std::shared_ptr<Reader> reader_;
  std::shared_ptr<Reader> anchor_;  // An older snapshot, whose slot keeps this one's pages too.
  bool shares_reader_ = false;
  size_t bytes_since_spill_ = 0;
  size_t pages_after_spill_ = 0;  // LMDB keeps a few, such as the roots.
  std::optional<WriteLock> lock_;
  Txn* parent_ = nullptr;
  Txn* child_ = nullptr;
};

}  // namespace lmview

#endif
