// The databases that one Env handle has opened.
//
// A handle is a name and its flags, and nothing that a transaction can end: each transaction looks
// the name up when it first uses the handle. So aborts, drops and other threads never spoil one.
#ifndef LMVIEW_CATALOG_H_
#define LMVIEW_CATALOG_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "shared_env.h"

namespace lmview {

// A database as one transaction has it.
struct Db {
  MDB_dbi dbi;
  unsigned flags;
  bool plain;  // Whether the engine's own searches apply.

  bool is_root() const { return dbi == LMV_ROOT; }
  bool has_duplicates() const { return flags & MDB_DUPSORT; }
};

class Catalog {
 public:
  using Name = std::optional<std::string>;  // None for the root.

  explicit Catalog(SharedEnv& env);

  void Attach(MDB_txn* txn) { lmv_catalog_attach(handles_.get(), txn); }

  Db Bind(MDB_txn* txn, bool writing, MDB_dbi dbi) {
    if (dbi >= slots_.size() || !slots_[dbi].used) RefuseHandle();
    if (lmv_bound_flags(txn, dbi) != static_cast<int>(slots_[dbi].flags)) Find(txn, writing, dbi);
    const unsigned flags = slots_[dbi].flags;
    return {dbi, flags, !writing && flags == 0 && dbi != LMV_ROOT};
  }

  // The flags that a database is stored with, if it exists.
  static std::optional<unsigned> StoredFlags(MDB_txn* txn, const Name& name);

  // Gives the handle for a database, which a write transaction creates if need be. When all are
  // taken, it reuses one whose database is gone and for which `in_use` is false.
  MDB_dbi Open(MDB_txn* txn, bool writing, const Name& name, unsigned flags,
               const std::function<bool(MDB_dbi)>& in_use);

  // From now on, a missing database is a dropped one.
  void NoteDrop(MDB_dbi dbi) { slots_[dbi].exists_from = 0; }

 private:
  static constexpr size_t kNever = SIZE_MAX;

  struct Slot {
    bool used = false;
    std::string name;
    unsigned flags = 0;
    // The first snapshot known to hold the database. Older ones read it as empty. Until there is
    // one, its creation may have been rolled back, so a write transaction creates it again.
    size_t exists_from = kNever;
    // Saves the lookup while snapshots stay the same.
    size_t tree_snapshot = kNever;
    lmv_tree tree{};
  };

  [[noreturn]] static void RefuseHandle();
  void Find(MDB_txn* txn, bool writing, MDB_dbi dbi);
  lmv_tree FindTree(MDB_txn* txn, bool writing, Slot& slot);
  MDB_dbi ChooseSlot(MDB_txn* txn, const std::string& name, unsigned flags,
                     const std::function<bool(MDB_dbi)>& in_use);

  Mapping& mapping_;
  std::unique_ptr<lmv_catalog, decltype(&lmv_catalog_free)> handles_;
  std::vector<Slot> slots_;  // Never resized: LMDB points at the names.
};

}  // namespace lmview

#endif
