// The databases that one Env handle has opened.
//
// A handle is a name and its flags, and nothing that a transaction can end: each transaction looks
// the name up when it first uses the handle. So aborts, drops and other threads never spoil one.
#ifndef LMVIEW_STORE_ENV_CATALOG_H_
#define LMVIEW_STORE_ENV_CATALOG_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "store/env/shared_env.h"

namespace lmview {

constexpr size_t kMaxKeySize = 511;
constexpr size_t kMaxValueSize = size_t{1} << 30;

inline Bytes BytesOf(const MDB_val& value) {
  return {static_cast<const char*>(value.mv_data), value.mv_size};
}

inline MDB_val ValueOf(Bytes bytes) { return {bytes.size(), const_cast<char*>(bytes.data())}; }

// A database as one transaction has it.
struct Db {
  MDB_dbi dbi;
  unsigned flags;
  bool plain;  // Whether the searches of src/lmdb/search.c apply.

  bool is_root() const { return dbi == LMV_ROOT; }
  bool has_duplicates() const { return flags & MDB_DUPSORT; }
};

// Pages of under 2 KiB, which other programs can be made to write, have no room for every key.
void CheckFitsPage(MDB_txn* txn, const char* code, size_t key_size);

class Catalog {
 public:
  using Name = std::optional<std::string>;  // None for the root.

  explicit Catalog(SharedEnv& env);

  // Gives a transaction the comparators for the root as it now has it.
  void Attach(MDB_txn* txn) {
    const int root_flags = lmv_bound_flags(txn, LMV_ROOT);
    const Table& first = tables_.front();
    lmv_catalog_attach(first.root_flags == root_flags ? first.handles.get() : TableFor(root_flags),
                       txn);
  }

  // A handle's low 16 bits are LMDB's number for the database. The higher bits hold the expected
  // flags for the root, and may hold kNeverCreates for a named database.
  static constexpr unsigned kNeverCreates = 1 << 16;
  static MDB_dbi DbiOf(unsigned handle) { return handle & 0xFFFF; }

  Db Bind(MDB_txn* txn, bool writing, unsigned handle) {
    const MDB_dbi dbi = DbiOf(handle);
    if (dbi == LMV_ROOT) return BindRoot(txn, handle >> 16);
    if (dbi >= slots_.size() || !slots_[dbi].used) RefuseHandle();
    if (lmv_bound_flags(txn, dbi) != static_cast<int>(slots_[dbi].flags)) {
      Find(txn, writing, handle);
    }
    const unsigned flags = slots_[dbi].flags;
    return {dbi, flags, !writing && flags == 0};
  }

  // What a handle stands for, by which another catalog can open the same database.
  std::pair<Name, unsigned> Describe(unsigned handle) const;
  // The handle for a database that exists, with these flags if they are given.
  unsigned OpenExisting(MDB_txn* txn, bool writing, const Name& name,
                        std::optional<unsigned> flags = {});

  // Empty for the root.
  Bytes NameOf(Db db) const { return slots_[db.dbi].name; }

  // The flags that a database is stored with, if it exists.
  static std::optional<unsigned> StoredFlags(MDB_txn* txn, const Name& name);

  // Gives the handle for a database, which a write transaction creates if need be. When all are
  // taken, it reuses one whose database is gone and for which `in_use` is false.
  unsigned Open(MDB_txn* txn, bool writing, const Name& name, unsigned flags,
                const std::function<bool(MDB_dbi)>& in_use);

  // From now on, a missing database is a dropped one.
  void NoteDrop(MDB_dbi dbi) { slots_[dbi].exists_from = 0; }
  // Call these around the commit of a top transaction, which makes the databases that it has
  // created permanent.
  void BeforeCommit(MDB_txn* txn);
  void AfterCommit();
  // What the last write transaction created has been committed, or rolled back.
  void ForgetCreated();

 private:
  static constexpr size_t kNever = SIZE_MAX;

  struct Slot {
    bool used = false;
    std::string name;
    unsigned flags = 0;
    // The first snapshot known to hold the database. Older ones read it as empty. Until there is
    // one, its creation may have been rolled back, so a write transaction creates it again.
    size_t exists_from = kNever;
    // The write transaction that last created it.
    size_t created_in = kNever;
    // Saves the lookup while snapshots stay the same.
    size_t tree_snapshot = kNever;
    lmv_tree tree{};
  };

  // No comparator in one changes while a transaction uses it.
  struct Table {
    int root_flags;
    std::unique_ptr<lmv_catalog, decltype(&lmv_catalog_free)> handles;
  };

  [[noreturn]] static void RefuseHandle();
  lmv_catalog* TableFor(int root_flags);
  Db BindRoot(MDB_txn* txn, unsigned flags) const;
  void Find(MDB_txn* txn, bool writing, unsigned handle);
  lmv_tree FindTree(MDB_txn* txn, bool writing, unsigned handle);
  MDB_dbi ChooseSlot(MDB_txn* txn, const std::string& name, unsigned flags,
                     const std::function<bool(MDB_dbi)>& in_use);

  MDB_env* const env_;
  Mapping& mapping_;
  std::vector<Table> tables_;
  unsigned root_flags_ = 0;       // Those of the newest handle on the root.
  std::vector<MDB_dbi> created_;  // By the current write transaction, or one of its children.
  std::vector<Slot> slots_;       // Never resized: LMDB points at the names.
};

}  // namespace lmview

#endif
