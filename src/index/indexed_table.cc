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
}

void IndexedTable::CheckNoReplica(bool detaches) const {
  if (txn_.env.log_role == LogRole::kFollows)
    Refuse("ERR_READ_ONLY", "A replica's data changes only through replica.write().");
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
bool IndexedTable::Change(const RecordChange& change, Write write) {
  struct Tidy {
    ~Tidy() {
      for (Index& index : indexes) index.definition->kind().Tidy();
    }
    const IndexSet::Span indexes;
  } const tidy{indexes_};

  const bool is_of_one = change.type < RecordChange::kClear;
  for (Index& index : indexes_) {
    if (is_of_one && !index.stale) index.definition->kind().Prepare(txn_, table_, index, change);
  }
  if (!write()) return false;
  const AllOrNothing guard(txn_);
  for (Index& index : indexes_) {
    if (!is_of_one || !index.stale) index.definition->kind().Apply(txn_, table_, index, change);
  }
  return true;
}

bool IndexedTable::PutAndIndex(const Row& entry, unsigned flags) {
  CheckNoStaleUnique();
  table_.CheckEntry(entry);
  const auto old = table_.Find(entry.key);
  if (old && flags & MDB_NOOVERWRITE) return false;
  return Change({RecordChange::kPut, entry.key, old, BytesOf(entry.value)},
                [&] { return table_.Put(entry, flags); });
}

bool IndexedTable::Delete(const Row& entry) {
  if (indexes_.empty()) return table_.Delete(entry);
  CheckNoStaleUnique();
  const auto old = table_.Find(entry.key);
  return old &&
         Change({RecordChange::kDelete, entry.key, old}, [&] { return table_.Delete(entry); });
}

void IndexedTable::Clear() {
  if (indexes_.empty()) return table_.Clear();
  const AllOrNothing guard(txn_);
  Change({RecordChange::kClear}, [this] { return table_.Clear(), true; });
  // An empty index is complete.
  for (Index& index : indexes_) {
    index.EndBuild(txn_);
    if (!index.stale) set_.StoreProgress(txn_, index);
  }
  set_.DropReplaced(txn_, txn_.env.catalog->NameOf(table_.db()));
}

void IndexedTable::Drop() {
  const std::string name(txn_.env.catalog->NameOf(table_.db()));
  Change({RecordChange::kDrop}, [this] { return table_.Drop(), true; });
  if (name == kReplicaDatabase && set_.replica_mark() != ReplicaMark::kNone)
    set_.RemoveReplicaMark();
  IndexSet::SetSchema(txn_, name, {});
  while (!indexes_.empty()) set_.Drop(txn_, *--indexes_.last);
}

}  // namespace lmview
