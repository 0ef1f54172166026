#include "catalog.h"

#include <algorithm>
#include <cerrno>

#include "errors.h"

namespace lmview {
namespace {

MDB_val ValueOf(const std::string& name) { return {name.size(), const_cast<char*>(name.data())}; }

bool Lookup(MDB_txn* txn, const std::string& name, lmv_tree& tree) {
  const MDB_val key = ValueOf(name);
  const int status = lmv_tree_find(txn, &key, &tree);
  if (status == MDB_INCOMPATIBLE) Fail(status, "the database's name is a plain key of the root");
  if (status != MDB_NOTFOUND) Check(status);
  return status == 0;
}

[[noreturn]] void RefuseChangedFlags() {
  Fail(MDB_INCOMPATIBLE, "the database has other flags than this handle was opened with");
}

}  // namespace

Catalog::Catalog(SharedEnv& env)
    : mapping_(env.mapping()),
      handles_(lmv_catalog_create(env.mdb()), lmv_catalog_free),
      slots_(LMV_FIRST_NAMED + env.max_dbs()) {
  if (!handles_) Fail(ENOMEM);
}

void Catalog::RefuseHandle() { RefuseCall("database handle"); }

std::optional<unsigned> Catalog::StoredFlags(MDB_txn* txn, const Name& name) {
  if (!name) return lmv_bound_flags(txn, LMV_ROOT);
  lmv_tree tree;
  if (!Lookup(txn, *name, tree)) return std::nullopt;
  return lmv_tree_flags(&tree);
}

MDB_dbi Catalog::Open(MDB_txn* txn, bool writing, const Name& name, unsigned flags,
                      const std::function<bool(MDB_dbi)>& in_use) {
  const auto stored = StoredFlags(txn, name);
  if (!name) {
    if (stored != flags && (!writing || lmv_set_root_flags(txn, flags) != 0)) {
      Fail(MDB_INCOMPATIBLE, "the root's flags can change only while it is empty");
    }
    slots_[LMV_ROOT].used = true;
    slots_[LMV_ROOT].flags = flags;
    return LMV_ROOT;
  }
  const MDB_dbi dbi = ChooseSlot(txn, *name, flags, in_use);
  if (!stored) slots_[dbi].exists_from = kNever;
  Bind(txn, writing, dbi);
  return dbi;
}

MDB_dbi Catalog::ChooseSlot(MDB_txn* txn, const std::string& name, unsigned flags,
                            const std::function<bool(MDB_dbi)>& in_use) {
  const auto first = [this](auto test) -> MDB_dbi {
    for (MDB_dbi dbi = LMV_FIRST_NAMED; dbi < slots_.size(); dbi++) {
      if (test(slots_[dbi], dbi)) return dbi;
    }
    return 0;
  };
  const auto same = [&](const Slot& slot, MDB_dbi) {
    return slot.used && slot.name == name && slot.flags == flags;
  };
  const auto unused = [](const Slot& slot, MDB_dbi) { return !slot.used; };
  const auto gone = [&](const Slot& slot, MDB_dbi dbi) {
    lmv_tree tree;
    const MDB_val key = ValueOf(slot.name);
    const bool exists = lmv_tree_find(txn, &key, &tree) == 0 && lmv_tree_flags(&tree) == slot.flags;
    return !exists && !in_use(dbi);
  };

  if (const MDB_dbi dbi = first(same)) return dbi;
  MDB_dbi dbi = first(unused);
  if (!dbi) dbi = first(gone);
  if (!dbi) Fail(MDB_DBS_FULL);
  slots_[dbi] = Slot{true, name, flags};
  const MDB_val key = ValueOf(slots_[dbi].name);
  lmv_catalog_set(handles_.get(), dbi, &key);
  return dbi;
}

void Catalog::Find(MDB_txn* txn, bool writing, MDB_dbi dbi) {
  if (dbi == LMV_ROOT) RefuseChangedFlags();
  Slot& slot = slots_[dbi];
  if (writing) {
    const lmv_tree tree = FindTree(txn, writing, slot);
    return lmv_bind(txn, dbi, &tree);
  }
  if (slot.tree_snapshot != mdb_txn_id(txn)) {
    slot.tree = FindTree(txn, writing, slot);
    slot.tree_snapshot = mdb_txn_id(txn);
  }
  lmv_bind(txn, dbi, &slot.tree);
}

lmv_tree Catalog::FindTree(MDB_txn* txn, bool writing, Slot& slot) {
  lmv_tree tree;
  if (Lookup(txn, slot.name, tree)) {
    if (lmv_tree_flags(&tree) != slot.flags) RefuseChangedFlags();
    if (!writing) slot.exists_from = std::min(slot.exists_from, mdb_txn_id(txn));
    return tree;
  }
  if (mdb_txn_id(txn) >= slot.exists_from) {
    Refuse("ERR_DB_DROPPED", "The database was dropped. env.database() creates it anew.");
  }
  lmv_tree_empty(slot.flags, &tree);
  if (writing) {
    const MDB_val key = ValueOf(slot.name);
    mapping_.MakeRoom(txn, 0);
    const int status = lmv_tree_store(txn, &key, &tree);
    if (status == MDB_INCOMPATIBLE) {
      Fail(status, "a root with dupSort or integerKey cannot hold named databases");
    }
    Check(status);
  }
  return tree;
}

}  // namespace lmview
