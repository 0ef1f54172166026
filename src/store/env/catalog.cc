#include "store/env/catalog.h"

#include <algorithm>
#include <cerrno>

#include "base/errors.h"

namespace lmview {
namespace {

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

void CheckFitsPage(MDB_txn* txn, const char* code, size_t key_size) {
  const size_t most = lmv_max_key_size(mdb_txn_env(txn));
  if (key_size <= most) return;
  Refuse(code, "This file's pages are so small that a key, a duplicate or a name can have only " +
                   std::to_string(most) + " bytes, not " + std::to_string(key_size) + ".");
}

Catalog::Catalog(SharedEnv& env)
    : env_(env.mdb()), mapping_(env.mapping()), slots_(LMV_FIRST_NAMED + env.max_dbs()) {
  TableFor(0);
}

lmv_catalog* Catalog::TableFor(int root_flags) {
  for (const Table& table : tables_) {
    if (table.root_flags == root_flags) return table.handles.get();
  }
  Table table{root_flags, {lmv_catalog_create(env_), lmv_catalog_free}};
  if (!table.handles) Fail(ENOMEM);
  return tables_.emplace_back(std::move(table)).handles.get();
}

Db Catalog::BindRoot(MDB_txn* txn, unsigned flags) const {
  if (lmv_bound_flags(txn, LMV_ROOT) == static_cast<int>(flags)) return {LMV_ROOT, flags, false};
  if (flags == root_flags_) RefuseChangedFlags();
  Refuse("ERR_DB_DROPPED", "This handle on the root database is stale. Open it again.");
}

void Catalog::BeforeCommit(MDB_txn* txn) {
  for (const MDB_dbi dbi : created_) {
    if (lmv_bound_flags(txn, dbi) < 0) slots_[dbi].created_in = kNever;
  }
}

void Catalog::AfterCommit() {
  for (const MDB_dbi dbi : created_) {
    slots_[dbi].exists_from = std::min(slots_[dbi].exists_from, slots_[dbi].created_in);
  }
}

void Catalog::ForgetCreated() {
  for (const MDB_dbi dbi : created_) slots_[dbi].created_in = kNever;
  created_.clear();
}

void Catalog::RefuseHandle() { RefuseCall("database handle"); }

std::optional<unsigned> Catalog::StoredFlags(MDB_txn* txn, const Name& name) {
  if (!name) return lmv_bound_flags(txn, LMV_ROOT);
  lmv_tree tree;
  if (!Lookup(txn, *name, tree)) return std::nullopt;
  return lmv_tree_flags(&tree);
}

unsigned Catalog::Open(MDB_txn* txn, bool writing, const Name& name, unsigned flags,
                       const std::function<bool(MDB_dbi)>& in_use) {
  const auto stored = StoredFlags(txn, name);
  if (!name) {
    TableFor(flags);
    if (stored != flags && (!writing || lmv_set_root_flags(txn, flags) != 0)) {
      Fail(MDB_INCOMPATIBLE, "the root's flags can change only while it is empty");
    }
    Attach(txn);
    root_flags_ = flags;
    return LMV_ROOT | flags << 16;
  }
  const MDB_dbi dbi = ChooseSlot(txn, *name, flags, in_use);
  if (!stored) slots_[dbi].exists_from = kNever;
  Bind(txn, writing, dbi);
  return dbi;
}

std::pair<Catalog::Name, unsigned> Catalog::Describe(unsigned handle) const {
  const MDB_dbi dbi = DbiOf(handle);
  if (dbi == LMV_ROOT) return {std::nullopt, handle >> 16};
  if (dbi >= slots_.size() || !slots_[dbi].used) RefuseHandle();
  return {slots_[dbi].name, slots_[dbi].flags};
}

unsigned Catalog::OpenExisting(MDB_txn* txn, bool writing, const Name& name,
                               std::optional<unsigned> flags) {
  const auto stored = StoredFlags(txn, name);
  if (!stored || (flags && flags != stored)) Refuse("ERR_DB_DROPPED", "The database was dropped.");
  return Open(txn, writing, name, *stored, [](MDB_dbi) { return true; });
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
  return dbi;
}

void Catalog::Find(MDB_txn* txn, bool writing, unsigned handle) {
  const MDB_dbi dbi = DbiOf(handle);
  Slot& slot = slots_[dbi];
  const MDB_val name = ValueOf(slot.name);
  if (writing) {
    const lmv_tree tree = FindTree(txn, writing, handle);
    return lmv_bind(txn, dbi, &name, &tree);
  }
  if (slot.tree_snapshot != mdb_txn_id(txn)) {
    slot.tree = FindTree(txn, writing, handle);
    slot.tree_snapshot = mdb_txn_id(txn);
  }
  lmv_bind(txn, dbi, &name, &slot.tree);
}

lmv_tree Catalog::FindTree(MDB_txn* txn, bool writing, unsigned handle) {
  const MDB_dbi dbi = DbiOf(handle);
  Slot& slot = slots_[dbi];
  const size_t id = mdb_txn_id(txn);
  lmv_tree tree;
  if (Lookup(txn, slot.name, tree)) {
    if (lmv_tree_flags(&tree) != slot.flags) RefuseChangedFlags();
    // What a write transaction finds, and has not made, was there in the snapshot before it.
    if (!writing || slot.created_in != id) {
      slot.exists_from = std::min(slot.exists_from, writing ? id - 1 : id);
    }
    return tree;
  }
  if (id >= slot.exists_from || (writing && handle & kNeverCreates)) {
    Refuse("ERR_DB_DROPPED", "The database was dropped. env.database() creates it anew.");
  }
  lmv_tree_empty(slot.flags, &tree);
  if (writing) {
    const MDB_val key = ValueOf(slot.name);
    CheckFitsPage(txn, "ERR_INVALID_ARGUMENT", key.mv_size);
    mapping_.MakeRoom(txn, 0);
    const int status = lmv_tree_store(txn, &key, &tree);
    if (status == MDB_INCOMPATIBLE) {
      Fail(status, "a root with dupSort or integerKey cannot hold named databases");
    }
    Check(status);
    slot.created_in = id;
    created_.push_back(dbi);
  }
  return tree;
}

}  // namespace lmview
