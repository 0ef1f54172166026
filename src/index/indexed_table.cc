#include "index/indexed_table.h"

#include "base/errors.h"

#include "base/per_thread.h"

namespace lmview {
namespace {

bool HasUnsetValue(Bytes key) {
  for (size_t size; !key.empty(); key.remove_prefix(size)) {
    if (key[0] == kUnsetLead) return true;
    if ((size = SortKeySize(key)) == 0) break;
  }
  return false;
}

// Whether two records have a whole key in common, among those that start so.
bool ShareKey(Definition& definition, const EntryList& own, const Row& other, Bytes start) {
  EntryList others;
  definition.SetEntriesIfSound(other, {}, others, SIZE_MAX);
  for (size_t i = 0; i < others.size(); i++) {
    const Bytes key = others[i].key();
    if (StartsWith(key, start) && !HasUnsetValue(key) && own.Has(key)) return true;
  }
  return false;
}

}  // namespace

void CheckUnique(Txn& txn, Table& table, Index& index, const Entry& entry, const Row& record) {
  const Bytes key = entry.key();
  Row row;
  if (HasUnsetValue(key) || !index.entries.Seek(txn, key, row) || BytesOf(row.key) != key) return;
  PrimaryKeyForm to_key(table.db());
  std::vector<std::string> holders;
  do {
    if (BytesOf(row.value) != entry.primary_key()) holders.emplace_back(to_key(BytesOf(row.value)));
  } while (txn.cursor.Move(MDB_NEXT_DUP, row));

  Definition& definition = *index.definition;
  EntryList own;
  if (IsCut(key)) definition.SetEntriesIfSound(record, {}, own, SIZE_MAX);
  for (const std::string& holder : holders) {
    const MDB_val holder_key = ValueOf(holder);
    if (IsCut(key) &&
        !ShareKey(definition, own, {holder_key, ValueOf(table.Find(holder_key).value_or(Bytes()))},
                  key))
      continue;
    // JS words the error, since it has the key's codec.
    Refuse("ERR_UNIQUE_VIOLATION",
           ToHex(holder) + ' ' + ToHex(BytesOf(record.key)) + ' ' + ToHex(definition.name));
  }
}

// A record's entries in one index, before and after a write.
struct IndexedTable::Change {
  EntryList before;
  EntryList after;
};

// One for each index. They keep their memory from one write to the next, unless it is much.
class IndexedTable::Changes {
 public:
  Changes(const IndexedTable& table, const MDB_val& key, std::optional<Bytes> before,
          std::optional<Bytes> after)
      : first_(table.indexes_.first), items_(Kept()) {
    items_.resize(std::max<size_t>(items_.size(), table.indexes_.last - first_));
    PrimaryKeyForm to_primary_key(table.table_.db());
    const Bytes primary_key = to_primary_key(BytesOf(key));
    for (Index& index : table.indexes_) {
      Change& change = Of(index);
      change.before.Clear();
      change.after.Clear();
      if (index.stale) continue;
      if (before)
        index.definition->SetEntriesIfSound({key, ValueOf(*before)}, primary_key, change.before);
      if (after) index.definition->AddEntries({key, ValueOf(*after)}, primary_key, change.after);
      change.after.Sort();
      is_large_ |= change.before.bytes() + change.after.bytes() > kMaxKeptBytes;
    }
  }

  ~Changes() {
    if (is_large_) items_.clear();
  }

  Change& Of(const Index& index) { return items_[&index - first_]; }

 private:
  static constexpr size_t kMaxKeptBytes = 1 << 16;

  static std::vector<Change>& Kept() { return PerThread<std::vector<Change>, Changes>(); }

  const Index* const first_;
  std::vector<Change>& items_;
  bool is_large_ = false;
};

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

void IndexedTable::Apply(const MDB_val& key, Changes& changes) {
  const AllOrNothing guard(txn_);
  for (Index& index : indexes_) {
    if (index.stale) continue;
    const auto& [before, after] = changes.Of(index);
    for (size_t i = 0; i < before.size(); i++) {
      if (!after.Has(before[i].bytes))
        index.entries.Delete(txn_, before[i].key(), before[i].primary_key());
    }
    // A build may not have stored the old entries yet.
    for (size_t i = 0; i < after.size(); i++) {
      if (!index.ready() || !before.Has(after[i].bytes))
        index.entries.Put(txn_, after[i].key(), after[i].primary_key());
    }
    if (!index.ready()) index.written.Put(txn_, PrimaryKeyForm(table_.db())(BytesOf(key)), {});
  }
}

bool IndexedTable::PutAndIndex(const Row& entry, unsigned flags) {
  CheckNoStaleUnique();
  table_.CheckEntry(entry);
  const auto old = table_.Find(entry.key);
  if (old && flags & MDB_NOOVERWRITE) return false;
  Changes changes(*this, entry.key, old, BytesOf(entry.value));
  for (Index& index : indexes_) {
    const auto& [before, after] = changes.Of(index);
    for (size_t i = 0; index.definition->unique && i < after.size(); i++) {
      const bool is_own = index.ready() && !IsCut(after[i].key()) && before.Has(after[i].bytes);
      if (!is_own) CheckUnique(txn_, table_, index, after[i], entry);
    }
  }
  if (!table_.Put(entry, flags)) return false;
  Apply(entry.key, changes);
  return true;
}

bool IndexedTable::Delete(const Row& entry) {
  if (indexes_.empty()) return table_.Delete(entry);
  CheckNoStaleUnique();
  const auto old = table_.Find(entry.key);
  if (!old) return false;
  Changes changes(*this, entry.key, old, std::nullopt);
  table_.Delete(entry);
  Apply(entry.key, changes);
  return true;
}

void IndexedTable::Clear() {
  if (indexes_.empty()) return table_.Clear();
  const AllOrNothing guard(txn_);
  table_.Clear();
  for (Index& index : indexes_) {
    index.entries.Clear(txn_);
    index.EndBuild(txn_);
    if (!index.stale) set_.StoreProgress(txn_, index);
  }
  set_.DropReplaced(txn_, txn_.env.catalog->NameOf(table_.db()));
}

void IndexedTable::Drop() {
  const std::string name(txn_.env.catalog->NameOf(table_.db()));
  table_.Drop();
  if (name == kReplicaDatabase && set_.replica_mark() != ReplicaMark::kNone)
    set_.RemoveReplicaMark();
  IndexSet::SetSchema(txn_, name, {});
  while (!indexes_.empty()) set_.Drop(txn_, *--indexes_.last);
}

}  // namespace lmview
