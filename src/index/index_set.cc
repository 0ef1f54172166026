#include "index/index_set.h"

#include <charconv>
#include <map>
#include <random>
#include <tuple>
#include <utility>

#include "base/errors.h"

namespace lmview {
namespace {

constexpr Bytes kFormatKey = "format", kStampKey = "stamp", kIndexKey = "index ",
                kStateKey = "state ", kSchemaKey = "schema ";
constexpr Bytes kMagic = "lmview catalog, version ";
constexpr Bytes kCatalog = "catalog", kIndex = "index.";
// The digit lies within the name, so that all ten lie together whichever end the root compares
// from.
constexpr Bytes kFirstName = "lmview.0.catalog", kLastName = "lmview.9.catalog";
constexpr size_t kDigitAt = 7, kPrefixSize = 9;

std::string Joined(Bytes start, Bytes end) { return std::string(start).append(end); }
std::string Numbered(Bytes start, uint32_t id) { return Joined(start, std::to_string(id)); }

uint32_t NumberAfter(Bytes start, Bytes key) {
  uint32_t id = 0;
  std::from_chars(key.data() + start.size(), key.data() + key.size(), id);
  return id;
}

ScanRange RootOf(Txn& txn) {
  return {txn.mdb(),
          {LMV_ROOT, static_cast<unsigned>(lmv_bound_flags(txn.mdb(), LMV_ROOT)), false},
          {}};
}

// The names that a catalog may have, and databases do.
std::vector<std::string> CatalogNames(Txn& txn) {
  std::vector<std::string> names;
  ScanRange root = RootOf(txn);
  if (root.db.flags & (MDB_DUPSORT | MDB_INTEGERKEY)) return names;
  Row row;
  const MDB_val first = ValueOf(kFirstName);
  if (!txn.cursor.Seek(txn.mdb(), root.db, {&first}, false, row) ||
      root.Compare(row.key, ValueOf(kLastName)) > 0) {
    return names;
  }
  for (std::string name(kFirstName); name[kDigitAt] <= '9'; name[kDigitAt]++) names.push_back(name);
  return names;
}

bool IsInRoot(Txn& txn, Bytes prefix) {
  ScanRange root = RootOf(txn);
  root.keys.prefix = ValueOf(prefix);
  const std::string end = Joined(prefix, "\xFF\xFF");
  if (!(root.db.flags & MDB_REVERSEKEY))
    root.keys.from = root.keys.prefix, root.keys.to = ValueOf(end);
  Row row;
  if (Walk(root, txn.cursor).Next(row)) return true;
  root.keys.databases = true;
  return Walk(root, txn.cursor).Next(row);
}

auto OrderOf(const Index& index) {
  return std::tuple(index.definition->database, index.definition->name, index.id);
}

}  // namespace

// What an Env keeps from one transaction to the next.
struct IndexCache {
  const std::shared_ptr<IndexSet> none = std::make_shared<IndexSet>();
  size_t snapshot_id = SIZE_MAX;
  std::shared_ptr<IndexSet> snapshot;
  std::map<uint32_t, std::shared_ptr<Definition>> definitions;
};

IndexSet& IndexSet::Attach(Txn& txn) {
  if (!txn.env.index_cache) txn.env.index_cache = std::make_shared<IndexCache>();
  IndexCache& cache = *txn.env.index_cache;
  const Txn* ancestor = txn.parent();
  while (ancestor && !ancestor->indexes) ancestor = ancestor->parent();
  if (ancestor) {
    const IndexSet& inherited = *ancestor->indexes;
    txn.indexes =
        &inherited == cache.none.get() ? cache.none : std::make_shared<IndexSet>(inherited);
  } else if (txn.writing()) {
    txn.indexes = Load(txn, cache);
  } else {
    if (cache.snapshot_id != mdb_txn_id(txn.mdb())) cache.snapshot = Load(txn, cache);
    cache.snapshot_id = mdb_txn_id(txn.mdb());
    txn.indexes = cache.snapshot;
  }
  return Of(txn);
}

std::shared_ptr<IndexSet> IndexSet::Load(Txn& txn, IndexCache& cache) {
  std::shared_ptr<IndexSet> set = cache.none;
  for (const std::string& name : CatalogNames(txn)) {
    NamedTree catalog(txn, name, 0);
    const auto format = catalog.Get(txn, kFormatKey);
    if (!format || !StartsWith(*format, kMagic)) continue;
    set = std::make_shared<IndexSet>();
    set->prefix_ = name.substr(0, kPrefixSize);
    set->catalog_ = std::move(catalog);
    const Bytes version = format->substr(kMagic.size());
    set->unknown_format_ = version != "1" && version != "2";
    set->version_ = format->back();
    if (!set->unknown_format_) set->LoadIndexes(txn, cache);
    break;
  }
  const ReplicaStamp replica(txn, set == cache.none ? nullptr : &set->catalog_);
  if (replica.mark() != ReplicaMark::kNone) {
    if (set == cache.none) set = std::make_shared<IndexSet>();
    set->replica_ = replica;
  }
  txn.cursor.Forget();
  return set;
}

void IndexSet::LoadIndexes(Txn& txn, IndexCache& cache) {
  ByteReader stamp(catalog_.Get(txn, kStampKey).value_or(Bytes()));
  const bool same_id = stamp.Take<uint64_t>() == mdb_txn_id(txn.mdb()) - txn.writing();
  const bool same_file = stamp.Take<uint64_t>() == lmv_file_id(txn.mdb());
  const bool trusted = same_id && same_file;
  const auto stamped_epoch = stamp.Take<uint64_t>();
  epoch_ = stamped_epoch + !trusted;

  Row row;
  for (bool found = catalog_.Seek(txn, kIndexKey, row);
       found && StartsWith(BytesOf(row.key), kIndexKey); found = txn.cursor.Move(MDB_NEXT, row)) {
    const uint32_t id = NumberAfter(kIndexKey, BytesOf(row.key));
    auto& known = cache.definitions[id];
    try {
      if (!known || known->bytes != BytesOf(row.value))
        known = std::make_shared<Definition>(BytesOf(row.value), Definition::kMayBeUnknown);
    } catch (const Failure&) {
      known.reset();
    }
    if (!known) {
      unknown_format_ = true;
      return indexes_.clear();
    }
    indexes_.push_back({id, known, false, {}, {}, {}});
  }
  // Each commit leaves the lowest version that serves. So a later release means something else by
  // a higher one. A lower one comes of loading an old dump.
  if ((unknown_format_ = version_ > NeededVersion())) return indexes_.clear();
  if (cache.definitions.size() > 2 * indexes_.size()) cache.definitions.clear();

  for (Index& index : indexes_) {
    ByteReader in(catalog_.Get(txn, Numbered(kStateKey, index.id)).value_or(Bytes()));
    const auto begun_in = in.Take<uint64_t>();
    index.stale = !trusted || begun_in != stamped_epoch;
    // Loading a dump can wind the stamp back, and the new epoch must be no index's.
    if (!trusted) epoch_ = std::max(epoch_, begun_in + 1);
    Progress& progress = index.progress;
    progress.phase = static_cast<Phase>(in.Take<uint8_t>());
    if (progress.phase != Phase::kReady) {
      progress = {progress.phase,      in.Take<uint32_t>(), in.Take<uint64_t>(),
                  in.Take<uint64_t>(), in.Take<uint64_t>(), std::string(in.rest())};
    }
    OpenTrees(txn, index);
    index.stale |= !in.ok() || !index.definition->is_known();
    const std::vector<TreeLayout>& layout = index.definition->kind().layout();
    for (size_t i = 0; i < layout.size(); i++)
      index.stale |= !layout[i].is_of_build && !index.trees[i].exists();
  }
  std::sort(indexes_.begin(), indexes_.end(),
            [](const Index& a, const Index& b) { return OrderOf(a) < OrderOf(b); });
}

void IndexSet::OpenTrees(Txn& txn, Index& index) const {
  const std::string name = Numbered(Joined(prefix_, kIndex), index.id);
  const std::vector<TreeLayout>& layout = index.definition->kind().layout();
  index.trees.resize(layout.size());
  for (size_t i = 0; i < layout.size(); i++) {
    if (!layout[i].is_of_build || index.progress.phase != Phase::kReady)
      index.trees[i] = NamedTree(txn, Joined(name, layout[i].suffix), layout[i].flags);
  }
}

void IndexSet::EndBuild(Txn& txn, Index& index) {
  const std::vector<TreeLayout>& layout = index.definition->kind().layout();
  for (size_t i = 0; i < layout.size(); i++) {
    if (layout[i].is_of_build) index.trees[i].Drop(txn);
  }
  index.progress.phase = Phase::kReady;
}

void IndexSet::Restart(Txn& txn, Index& index) {
  const AllOrNothing guard(txn);
  if (!index.definition->kind().Restart(txn, index)) return;
  index.stale = false;
  index.progress.phase = Phase::kReady;
  StoreProgress(txn, index);
}

void IndexSet::MakeStale(Txn& txn, Index& index) {
  catalog_.Delete(txn, Numbered(kStateKey, index.id));
  index.stale = true;
}

void IndexSet::RefuseFormat() {
  Refuse("ERR_INDEX_FORMAT",
         "This file's indexes are in a format that this release of lmview does not know, so it "
         "can read the file but not write to it. Upgrade lmview.");
}

IndexSet::Span IndexSet::On(Bytes database) {
  Index* const end = indexes_.data() + indexes_.size();
  Index* const first = std::partition_point(indexes_.data(), end, [&](const Index& index) {
    return index.definition->database < database;
  });
  return {first, std::find_if(first, end, [&](const Index& index) {
            return index.definition->database != database;
          })};
}

IndexSet::Span IndexSet::Named(Bytes database, Bytes name) {
  CheckFormat();
  const Span all = On(database);
  const auto has_name = [&](const Index& index) { return index.definition->name == name; };
  Index* const first = std::find_if(all.first, all.last, has_name);
  return {first, std::find_if_not(first, all.last, has_name)};
}

Index* IndexSet::Find(Bytes database, Bytes name) {
  const Span named = Named(database, name);
  return named.empty() ? nullptr : named.first;
}

Index* IndexSet::FindLike(const Definition& wanted) {
  Index* newest = nullptr;
  for (Index& index : Named(wanted.database, wanted.name)) {
    if (index.definition->IsLike(wanted)) newest = &index;
  }
  return newest;
}

bool IndexSet::Owns(Bytes database) const {
  if (prefix_.empty() || !StartsWith(database, prefix_)) return false;
  database.remove_prefix(kPrefixSize);
  if (!StartsWith(database, kIndex)) return database == kCatalog;
  const size_t end =
      std::min(database.find_first_not_of("0123456789", kIndex.size()), database.size());
  const Bytes rest = database.substr(end);
  const auto has_rest = [rest](Bytes suffix) { return rest == suffix; };
  return end > kIndex.size() && std::any_of(kSuffixes.begin(), kSuffixes.end(), has_rest);
}

void IndexSet::CreateCatalog(Txn& txn) {
  if (RootOf(txn).db.flags & (MDB_DUPSORT | MDB_INTEGERKEY)) {
    Fail(MDB_INCOMPATIBLE, "a root with dupSort or integerKey has no room for an index");
  }
  std::string prefix(kFirstName.substr(0, kPrefixSize));
  while (IsInRoot(txn, prefix)) {
    if (prefix[kDigitAt]++ == '9')
      Fail(MDB_INCOMPATIBLE, "the names lmview.0.* to lmview.9.* are all in use");
  }
  const AllOrNothing guard(txn);
  prefix_ = prefix;
  catalog_ = NamedTree(txn, Joined(prefix_, kCatalog), 0);
  catalog_.Put(txn, kFormatKey, Joined(kMagic, "1"));
}

IndexSet& IndexSet::WithCatalog(Txn& txn) {
  if (Of(txn).prefix_.empty()) {
    CheckFitsPage(txn.mdb(), "ERR_UNSUPPORTED", kMaxKeySize);
    const auto created = std::make_shared<IndexSet>(Of(txn));
    created->CreateCatalog(txn);
    txn.indexes = created;
  }
  return Of(txn);
}

uint32_t IndexSet::FindSchema(Txn& txn, Bytes database, std::string& schema) {
  uint32_t free_id = 1;
  Row row;
  for (bool found = catalog_.Seek(txn, kSchemaKey, row);
       found && StartsWith(BytesOf(row.key), kSchemaKey); found = txn.cursor.Move(MDB_NEXT, row)) {
    const uint32_t id = NumberAfter(kSchemaKey, BytesOf(row.key));
    ByteReader in(BytesOf(row.value));
    if (in.TakeBytes(in.Take<uint32_t>()) == database && in.ok()) {
      schema = in.rest();
      txn.cursor.Forget();
      return id;
    }
    free_id = std::max(free_id, id + 1);
  }
  txn.cursor.Forget();
  return free_id;
}

std::string IndexSet::SchemaOf(Txn& txn, Bytes database) {
  std::string schema;
  if (!prefix_.empty() && !unknown_format_) FindSchema(txn, database, schema);
  return schema;
}

void IndexSet::SetSchema(Txn& txn, Bytes database, Bytes schema) {
  Of(txn).CheckFormat();
  if (Of(txn).SchemaOf(txn, database) == schema) return;
  IndexSet& set = WithCatalog(txn);
  std::string old;
  const std::string key = Numbered(kSchemaKey, set.FindSchema(txn, database, old));
  Buffer out;
  out.Put(static_cast<uint32_t>(database.size()));
  out.Append(database);
  out.Append(schema);
  const AllOrNothing guard(txn);
  if (schema.empty()) {
    set.catalog_.Delete(txn, key);
  } else {
    set.catalog_.Put(txn, key, out.bytes());
  }
}

void IndexSet::VouchForReplica(Txn& txn, uint64_t position) {
  Of(txn).CheckFormat();
  IndexSet& set = WithCatalog(txn);
  set.replica_.Vouch(position);
  // Also now, so that the transaction has something to commit.
  set.replica_.Store(txn, set.catalog_);
}

Index& IndexSet::Define(Txn& txn, Bytes bytes) {
  const auto definition = std::make_shared<Definition>(bytes);
  IndexSet& set = WithCatalog(txn);
  const Span named = set.Named(definition->database, definition->name);
  const Index* like = set.FindLike(*definition);
  if (like && like->stale) like = nullptr;
  const bool exists = like != nullptr, is_ready = like && like->ready();
  const AllOrNothing guard(txn);
  // From the last, so that those before stay in their places.
  for (Index* other = named.last; other != named.first;) {
    other--;
    const bool in_force = other->ready() || (other->stale && other->definition->unique);
    if (other != like && (is_ready || other != named.first || !in_force)) set.Drop(txn, *other);
  }
  if (!exists) return set.Add(txn, definition);
  Index& index = *set.FindLike(*definition);
  if (index.definition->bytes != bytes) {
    index.definition = definition;
    set.catalog_.Put(txn, Numbered(kIndexKey, index.id), bytes);
  }
  return index;
}

void IndexSet::DropReplaced(Txn& txn, Bytes database) {
  for (Span all = On(database); all.last - all.first > 1; all.last--) {
    Index &newer = all.last[-1], &older = all.last[-2];
    if (newer.ready() && newer.definition->name == older.definition->name) Drop(txn, older);
  }
}

Index& IndexSet::Add(Txn& txn, std::shared_ptr<Definition> definition) {
  uint32_t id = 1;
  for (const Index& other : indexes_) id = std::max(id, other.id + 1);
  // A dump that was loaded in part, or another program, may have left something under the name.
  while (IsInRoot(txn, Numbered(Joined(prefix_, kIndex), id))) id++;
  Index index{id, std::move(definition), false, {}, {}, {}};
  OpenTrees(txn, index);
  const std::vector<TreeLayout>& layout = index.definition->kind().layout();
  for (size_t i = 0; i < layout.size(); i++) {
    if (!layout[i].is_of_build) index.trees[i].Create(txn);
  }
  catalog_.Put(txn, Numbered(kIndexKey, id), index.definition->bytes);
  StoreProgress(txn, index);
  const auto place = std::find_if(indexes_.begin(), indexes_.end(), [&](const Index& other) {
    return OrderOf(index) < OrderOf(other);
  });
  return *indexes_.insert(place, std::move(index));
}

void IndexSet::Drop(Txn& txn, Index& index) {
  const AllOrNothing guard(txn);
  for (NamedTree& tree : index.trees) tree.Drop(txn);
  for (size_t i = 0; !index.definition->is_known() && i < kSuffixes.size(); i++) {
    const std::string name = Numbered(Joined(prefix_, kIndex), index.id).append(kSuffixes[i]);
    for (const unsigned flags : {0, MDB_DUPSORT}) NamedTree(txn, name, flags).Drop(txn);
  }
  for (const Bytes key : {kIndexKey, kStateKey}) catalog_.Delete(txn, Numbered(key, index.id));
  indexes_.erase(indexes_.begin() + (&index - indexes_.data()));
}

void IndexSet::StoreProgress(Txn& txn, const Index& index) {
  const Progress& progress = index.progress;
  Buffer out;
  out.Put(epoch_);
  out.Put(progress.phase);
  if (progress.phase != Phase::kReady) {
    out.Put(progress.runs);
    for (const uint64_t count : {progress.scanned, progress.found, progress.merged}) out.Put(count);
    out.Append(progress.position);
  }
  catalog_.Put(txn, Numbered(kStateKey, index.id), out.bytes());
}

void IndexSet::ClearBacklogs(Txn& txn) try {
  for (Index& index : indexes_) {
    if (index.stale) Restart(txn, index);
    if (!index.backlog.has_work) continue;
    Table table(txn, HandleOf(txn, index.definition->database));
    index.definition->kind().BeforeCommit(txn, table, index);
  }
} catch (const RecordFault& fault) {
  RefuseRecord(fault);
}

// A file that needs no more stays at version 1, which older releases can write to.
char IndexSet::NeededVersion() const {
  const auto is_new = [](const Index& index) {
    return index.definition->tag != Definition::Tag::kTree || !index.definition->is_known();
  };
  return std::any_of(indexes_.begin(), indexes_.end(), is_new) ? '2' : '1';
}

void IndexSet::Stamp(Txn& txn) {
  CheckFormat();
  ClearBacklogs(txn);
  if (const char needed = NeededVersion(); std::exchange(version_, needed) != needed)
    catalog_.Put(txn, kFormatKey, Joined(kMagic, {&needed, 1}));
  const bool is_stamped = !indexes_.empty() || replica_mark() == ReplicaMark::kIntact;
  if (is_stamped && lmv_file_id(txn.mdb()) == 0) {
    std::random_device random;
    Check(lmv_set_file_id(txn.mdb(), uint64_t{random()} << 32 | random() | 1));
  }
  replica_.Store(txn, catalog_);
  if (indexes_.empty()) {
    catalog_.Delete(txn, kStampKey);
    return catalog_.size() > 1 ? catalog_.Flush(txn) : catalog_.Drop(txn);
  }
  const uint64_t stamp[] = {mdb_txn_id(txn.mdb()), lmv_file_id(txn.mdb()), epoch_};
  catalog_.Put(txn, kStampKey, {reinterpret_cast<const char*>(stamp), sizeof stamp});
  catalog_.Flush(txn);
  for (Index& index : indexes_) {
    for (NamedTree& tree : index.trees) tree.Flush(txn);
  }
}

unsigned HandleOf(Txn& txn, Bytes database) {
  const Catalog::Name name = database.empty() ? std::nullopt : Catalog::Name(database);
  return txn.env.catalog->OpenExisting(txn.mdb(), txn.writing(), name);
}

void IndexSet::Commit(Txn& txn) {
  if (txn.usable() && txn.kind != Txn::kChild && !lmv_txn_failed(txn.mdb()) &&
      lmv_txn_has_changes(txn.mdb())) {
    IndexSet& set = Of(txn);
    if (!set.prefix_.empty()) set.Stamp(txn);
  }
  txn.Commit();
}

}  // namespace lmview
