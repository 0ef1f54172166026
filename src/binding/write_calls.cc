// Calls that change records. Scratch::count says whether each took effect.
#include "binding/context.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;
using TrackedCursor = std::unique_ptr<MDB_cursor, decltype(&mdb_cursor_close)>;

constexpr unsigned kPutFlags = MDB_NOOVERWRITE | MDB_NODUPDATA | MDB_APPEND | MDB_APPENDDUP;

// The transaction and database that the scratch buffer names, made ready for a write.
struct Target {
  Target(Context& context, size_t bytes, bool through_cursor = false) : txn(context.txn()) {
    through_cursor ? txn.PreparePut(bytes) : txn.PrepareWrite(bytes);
    db = txn.Bind(context.scratch().db);
  }

  // LMDB refuses to treat a database's record as a value, but may fail the transaction over it.
  bool NamesDatabase(const MDB_val& key) {
    Row row;
    if (!db.is_root() || !txn.cursor.Find(txn.mdb(), db, key, row)) return false;
    txn.cursor.Forget();
    return lmv_cursor_on_database(txn.cursor.mdb());
  }

  void CheckEntry(const MDB_val& key, const MDB_val& value) {
    txn.CheckKey(db, key);
    CheckFitsPage(txn.mdb(), "ERR_INVALID_KEY", key.mv_size);
    if (db.has_duplicates()) CheckFitsPage(txn.mdb(), "ERR_INVALID_VALUE", value.mv_size);
    if (value.mv_size > (db.has_duplicates() ? kMaxKeySize : kMaxValueSize)) RefuseCall("value");
    if (db.has_duplicates()) txn.CheckDuplicate(db, key, value, true);
    if (NamesDatabase(key)) Fail(MDB_INCOMPATIBLE, "this key of the root names a database");
  }

  bool Holds(const MDB_val& key, const MDB_val* value) {
    Row row;
    bool found = txn.cursor.Find(txn.mdb(), db, key, row);
    if (found && value) {
      row.value = *value;
      found = txn.cursor.Move(MDB_GET_BOTH, row);
    }
    txn.cursor.Forget();
    return found;
  }

  bool IsLastKey(const MDB_val& key) {
    Row row;
    const bool found = txn.cursor.Seek(txn.mdb(), db, {}, true, row);
    txn.cursor.Forget();
    return found && mdb_cmp(txn.mdb(), db.dbi, &row.key, &key) == 0;
  }

  TrackedCursor OpenCursor() {
    MDB_cursor* cursor;
    Check(mdb_cursor_open(txn.mdb(), db.dbi, &cursor));
    return {cursor, mdb_cursor_close};
  }

  Txn& txn;
  Db db{};
};

void Store(Context& context, const MDB_val& value) {
  Scratch& scratch = context.scratch();
  Target target(context, value.mv_size, true);
  const MDB_val key = scratch.Key();
  const unsigned flags = scratch.flags & kPutFlags;
  target.CheckEntry(key, value);
  const auto put = [&](unsigned with) {
    return target.txn.cursor.Put(target.txn.mdb(), target.db, {key, value}, with);
  };

  int status = put(flags);
  // Appending sorted pairs: the last key may gain more duplicates.
  if (status == MDB_KEYEXIST && flags & MDB_APPEND && flags & MDB_APPENDDUP &&
      target.IsLastKey(key)) {
    status = put(flags & ~MDB_APPEND);
  }
  scratch.count = status == 0;
  if (status != MDB_KEYEXIST) return Check(status);
  if (!(flags & (MDB_APPEND | MDB_APPENDDUP))) return;
  // LMDB has one status for "already there" and "out of order". The second must not pass quietly.
  if (flags & MDB_NOOVERWRITE && target.Holds(key, nullptr)) return;
  if (flags & MDB_NODUPDATA && target.Holds(key, &value)) return;
  Fail(status, "an appended entry must sort after the last one");
}

void Put(Context& context) { Store(context, context.scratch().Value()); }

Napi::Value PutLarge(Context& context, const Args& args) {
  const Span<char> value(args[0], napi_uint8_array);
  Store(context, {value.size, value.data});
  return {};
}

// Stores an array of duplicates of Scratch::value_size bytes each, and counts the new ones.
Napi::Value PutMultiple(Context& context, const Args& args) {
  Scratch& scratch = context.scratch();
  const Span<char> items(args[0], napi_uint8_array);
  const size_t size = scratch.Value().mv_size;
  if (size == 0 || items.size % size != 0) RefuseCall("item size");
  size_t added = 0;
  // In runs, because the map may grow only while no cursor is open.
  constexpr size_t kRun = 64;
  for (size_t at = 0; at < items.size;) {
    Target target(context, kRun * 8 * lmv_page_size(context.txn().env.shared->mdb()));
    if (!(target.db.flags & MDB_DUPFIXED)) RefuseCall("database");
    target.CheckEntry(scratch.Key(), {size, items.data});
    const TrackedCursor cursor = target.OpenCursor();
    for (size_t i = 0; i < kRun && at < items.size; i++, at += size) {
      MDB_val key = scratch.Key(), item{size, items.data + at};
      const int status = mdb_cursor_put(cursor.get(), &key, &item, MDB_NODUPDATA);
      if (status != MDB_KEYEXIST) Check(status);
      added += status == 0;
    }
  }
  return Napi::Number::New(args.Env(), static_cast<double>(added));
}

// Deletes a key, or with kFromValue one of its duplicates.
void Delete(Context& context) {
  Scratch& scratch = context.scratch();
  Target target(context, 0);
  MDB_val key = scratch.Key(), value{};
  const bool by_value = scratch.flags & kFromValue && target.db.has_duplicates();
  target.txn.CheckKey(target.db, key);
  if (by_value) target.txn.CheckDuplicate(target.db, key, value = scratch.Value(), false);
  const int status = target.NamesDatabase(key) ? MDB_NOTFOUND
                                               : mdb_del(target.txn.mdb(), target.db.dbi, &key,
                                                         by_value ? &value : nullptr);
  if (status != MDB_NOTFOUND) Check(status);
  scratch.count = status == 0;
}

// Deletes the root's own records one by one: mdb_drop would take its named databases too.
void ClearRoot(Txn& txn, Db root) {
  std::string last;
  while (true) {
    MDB_val from{last.size(), last.data()};
    Row row;
    bool found = txn.cursor.Seek(txn.mdb(), root, {last.empty() ? nullptr : &from}, false, row);
    while (found && lmv_cursor_on_database(txn.cursor.mdb()))
      found = txn.cursor.Move(MDB_NEXT, row);
    if (!found) return;
    last.assign(static_cast<const char*>(row.key.mv_data), row.key.mv_size);
    from = {last.size(), last.data()};
    txn.PrepareWrite(0);
    Check(mdb_del(txn.mdb(), root.dbi, &from, nullptr));
  }
}

void Clear(Context& context) {
  Target target(context, 0);
  if (target.db.is_root()) return ClearRoot(target.txn, target.db);
  Check(mdb_drop(target.txn.mdb(), target.db.dbi, 0));
}

void Drop(Context& context) {
  Target target(context, 0);
  if (target.db.is_root()) RefuseCall("database to drop");
  Check(mdb_drop(target.txn.mdb(), target.db.dbi, 1));
  target.txn.env.catalog->NoteDrop(target.db.dbi);
}

}  // namespace

void AddWriteCalls(Exports& exports) {
  exports.Add<Put>("put");
  exports.Add<PutLarge>("putLarge");
  exports.Add<PutMultiple>("putMultiple");
  exports.Add<Delete>("remove");
  exports.Add<Clear>("clear");
  exports.Add<Drop>("drop");
}

}  // namespace lmview
