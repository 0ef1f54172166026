#include "index/indexed_table.h"

namespace lmview {

IndexedTable::IndexedTable(Txn& txn, unsigned handle, Purpose purpose)
    : txn_(txn), table_(txn, handle), set_(IndexSet::Of(txn)) {
  set_.CheckFormat();
  const Bytes name = txn.env.catalog->NameOf(table_.db());
  if (set_.Owns(name)) {
    Refuse("ERR_READ_ONLY",
           "This database holds lmview's indexes. Use createIndex() and dropIndex().");
  }
  CheckNoReplica(purpose == kToDrop && name == kReplicaDatabase);
  if (!set_.empty()) indexes_ = set_.On(name);
  for (const Index& index : indexes_) {
    const Definition& definition = *index.definition;
    needs_old_values_ |= definition.kind().needs_old_value();
    if (definition.is_known() || !definition.unique) continue;
    Refuse("ERR_INDEX_FORMAT",
           "The index '" + std::string(definition.name) +
               "' guards this database in a way that this release of lmview does not know, so it "
               "can read the database but not write to it. Upgrade lmview.");
  }
}

void IndexedTable::CheckNoReplica(bool detaches) const {
  if (txn_.env.log_role == LogRole::kFollows)
    Refuse("ERR_READ_ONLY", "A replica's data changes only through replica.write() or transact().");
  if (txn_.env.log_role == LogRole::kApplies || set_.replica_mark() == ReplicaMark::kNone) return;
  if (detaches) return;
  Refuse("ERR_READ_ONLY",
         "This folder is a replica's, whose data changes only through openReplica() and write(). "
         "To make it an ordinary folder for good, drop its database 'lmview.replica'.");
}

void IndexedTable::CheckNoStaleUnique() const {
  for (const Index& index : indexes_) {
    if (!index.stale || !index.definition->unique) continue;
    Refuse("ERR_INDEX_STALE",
           "The unique index '" + std::string(index.definition->name) +
               "' is stale, since a program that does not keep it has written to the "
               "file. Rebuild it with createIndex(), or remove it with dropIndex().");
  }
}

// The one hook on the write path. `write` makes the change to the records, or tells that it did
// not.
template <typename Write>
bool IndexedTable::Change(RecordChange change, unsigned flags, Write write) {
  if (!is_observed()) return write();
  struct Tidy {
    ~Tidy() {
      for (Index& index : indexes) index.definition->kind().Tidy();
    }
    const IndexSet::Span indexes;
  } const tidy{indexes_};

  for (Index& index : indexes_) {
    if (index.stale) set_.Restart(txn_, index);
  }
  const bool is_of_one = change.type < RecordChange::kClear;
  if (is_of_one) {
    CheckNoStaleUnique();
    if (change.after) table_.CheckEntry({change.key, ValueOf(*change.after)});
  }
  if (is_of_one && needs_old_values_) {
    change.before = table_.Find(change.key);
    if (change.before ? flags & MDB_NOOVERWRITE : !change.after) return false;
  }
  for (Index& index : indexes_) {
    if (is_of_one && !index.stale) index.definition->kind().Prepare(txn_, table_, index, change);
  }
  if (is_of_one && !write()) return false;
  const AllOrNothing guard(txn_);
  if (!is_of_one) write();
  for (Index& index : indexes_) {
    if (!index.definition->is_known()) set_.MakeStale(txn_, index);
    if (!is_of_one || !index.stale) index.definition->kind().Apply(txn_, table_, index, change);
  }
  return true;
}

bool IndexedTable::Put(const Row& entry, unsigned flags) {
  return Change({RecordChange::kPut, entry.key, {}, BytesOf(entry.value)}, flags,
                [&] { return table_.Put(entry, flags); });
}

size_t IndexedTable::PutMultiple(MDB_val key, Bytes items, size_t size) {
  // It is for a database with duplicates, which takes no index.
  if (is_observed()) RefuseCall("database for duplicates");
  return table_.PutMultiple(key, items, size);
}

bool IndexedTable::Delete(const Row& entry) {
  return Change({RecordChange::kDelete, entry.key}, 0, [&] { return table_.Delete(entry); });
}

void IndexedTable::Clear() {
  Change({RecordChange::kClear}, 0, [this] { return table_.Clear(), true; });
  if (indexes_.empty()) return;
  const AllOrNothing guard(txn_);
  // An empty index is complete.
  for (Index& index : indexes_) {
    set_.EndBuild(txn_, index);
    if (!index.stale) set_.StoreProgress(txn_, index);
  }
  set_.DropReplaced(txn_, txn_.env.catalog->NameOf(table_.db()));
}

void IndexedTable::Drop() {
  const std::string name(txn_.env.catalog->NameOf(table_.db()));
  Change({RecordChange::kDrop}, 0, [this] { return table_.Drop(), true; });
  if (name == kReplicaDatabase && set_.replica_mark() != ReplicaMark::kNone)
    set_.RemoveReplicaMark();
  IndexSet::SetSchema(txn_, name, {});
  while (!indexes_.empty()) set_.Drop(txn_, *--indexes_.last);
}

}  // namespace lmview
