// Calls that find records.
#include <algorithm>
#include <cstring>
#include <iterator>

#include "binding/context.h"
#include "binding/row_sink.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

// One pass over the entries that the scratch buffer's flags and keys describe.
class Walk {
 public:
  Walk(Txn& txn, Scratch& scratch)
      : txn_(txn), scratch_(scratch), flags_(scratch.flags), db_(txn.Bind(scratch.db)) {
    if (flags_ & kToKey) txn.CheckKey(db_, end_ = scratch.End());
    if (flags_ & kPrefix) prefix_ = scratch.Prefix();
  }

  const Db& db() const { return db_; }
  bool backward() const { return flags_ & kBackward; }

  bool First(Row& row) {
    scratch_.lost_position = flags_ & kContinue && !txn_.cursor.IsPositionedIn(db_);
    if (flags_ & kContinue) return !scratch_.lost_position && Next(row);
    MDB_val key, value;
    Bound from{nullptr, nullptr, (flags_ & kFromExclusive) != 0};
    if (flags_ & kFromKey) {
      txn_.CheckKey(db_, key = scratch_.Key());
      from.key = &key;
      if (flags_ & kFromValue && db_.has_duplicates()) {
        txn_.CheckDuplicate(db_, key, value = scratch_.Value(), false);
        from.value = &value;
      }
    }
    return txn_.cursor.Seek(txn_.mdb(), db_, from, backward(), row) && Settle(row);
  }

  bool Next(Row& row) { return Step(row) && Settle(row); }

  // Passes on up to `most` more rows of the same page, which saves a cursor call for each.
  // False if it has come to the far bound.
  template <typename Take>
  bool TakeRun(size_t most, Take take) {
    if (!db_.plain || flags_ & (kBackward | kPrefix | kDatabases)) return true;
    Row rows[128];
    const size_t count = lmv_cursor_run(txn_.cursor.mdb(), rows, std::min(most, std::size(rows)));
    const bool all = count == 0 || InBounds(rows[count - 1]);
    for (size_t i = 0; i < count && (all || InBounds(rows[i])); i++) take(rows[i]);
    return all;
  }

  bool NextKey(Row& row) { return txn_.cursor.Move(MDB_NEXT_NODUP, row) && Settle(row); }

 private:
  bool Step(Row& row) { return txn_.cursor.Move(backward() ? MDB_PREV : MDB_NEXT, row); }

  // Moves on to an entry that is wanted, and tells whether there is one before the far bound.
  bool Settle(Row& row) {
    while (InBounds(row)) {
      if (IsWanted(row)) return true;
      if (!Step(row)) break;
    }
    return false;
  }

  bool IsWanted(const Row& row) const {
    const bool is_database = db_.is_root() && lmv_cursor_on_database(txn_.cursor.mdb());
    if (is_database != ((flags_ & kDatabases) != 0)) return false;
    return !(flags_ & kPrefix) ||
           (row.key.mv_size >= prefix_.mv_size &&
            std::memcmp(row.key.mv_data, prefix_.mv_data, prefix_.mv_size) == 0);
  }

  bool InBounds(const Row& row) const {
    if (!(flags_ & kToKey)) return true;
    const int order = mdb_cmp(txn_.mdb(), db_.dbi, &row.key, &end_);
    return order == 0 ? !(flags_ & kToExclusive) : (order > 0) == backward();
  }

  Txn& txn_;
  Scratch& scratch_;
  const int flags_;
  const Db db_;
  MDB_val end_{};
  MDB_val prefix_{};
};

// Sets each row's value, to a null address where its key is missing.
void Lookup(Txn& txn, Db db, Row* rows, size_t count) {
  if (db.plain && count == 1) return Check(lmv_find_row(txn.mdb(), db.dbi, rows));
  if (db.plain) return Check(lmv_find_rows(txn.mdb(), db.dbi, rows, count));
  for (Row* row = rows; row < rows + count; row++) {
    txn.CheckKey(db, row->key);
    bool found;
    if (db.is_root()) {
      found = txn.cursor.Find(txn.mdb(), db, row->key, *row) &&
              !lmv_cursor_on_database(txn.cursor.mdb());
      txn.cursor.Forget();
    } else {
      const int status = mdb_get(txn.mdb(), db.dbi, &row->key, &row->value);
      if (status != MDB_NOTFOUND) Check(status);
      found = status == 0;
    }
    if (!found) row->value.mv_data = nullptr;
  }
}

void Get(Context& context) {
  Scratch& scratch = context.scratch();
  Txn& txn = context.txn();
  Row row{scratch.Key(), {}};
  Lookup(txn, txn.Bind(scratch.db), &row, 1);
  scratch.count = row.value.mv_data != nullptr;
  if (scratch.count) RowSink(txn, scratch).AddValue(row.value, scratch.row);
}

// The rows' key places say where in Scratch::value the keys are. A miss gets window -1.
Napi::Value GetMany(Context& context, const Args& args) {
  Scratch& scratch = context.scratch();
  Txn& txn = context.txn();
  const Db db = txn.Bind(scratch.db);
  const Span<RowPlace> places(args[0], napi_int32_array);
  const size_t wanted = std::min<size_t>(places.size, static_cast<uint32_t>(scratch.count));
  RowSink sink(txn, scratch);
  size_t count = 0;
  while (count < wanted && !sink.full()) {
    Row group[LMV_SEARCH_GROUP];
    const size_t size = std::min<size_t>(LMV_SEARCH_GROUP, wanted - count);
    for (size_t i = 0; i < size; i++) group[i].key = scratch.KeyIn(places.data[count + i].key);
    Lookup(txn, db, group, size);
    for (size_t i = 0; i < size && !sink.full(); i++, count++) {
      if (group[i].value.mv_data) {
        sink.AddValue(group[i].value, places.data[count]);
      } else {
        places.data[count].value.window = -1;
      }
    }
  }
  scratch.count = static_cast<int32_t>(count);
  return {};
}

// Unless it sets Scratch::done, this leaves the cursor on the last row given.
void ScanInto(Context& context, RowPlace* rows, size_t wanted) {
  Scratch& scratch = context.scratch();
  Txn& txn = context.txn();
  if (wanted == 0) RefuseCall("row count");
  Walk walk(txn, scratch);
  RowSink sink(txn, scratch);
  size_t count = 0;
  Row row;
  bool found = walk.First(row);
  if (found && scratch.flags & kPage && walk.db().flags & MDB_DUPFIXED) {
    scratch.value_size = static_cast<int32_t>(row.value.mv_size);
    lmv_cursor_widen(txn.cursor.mdb(), walk.backward(), &row.value);
  }
  while (found) {
    sink.Add(row, rows[count++]);
    if (!sink.copies())
      found = walk.TakeRun(wanted - count, [&](const Row& next) { sink.Add(next, rows[count++]); });
    if (!found || count == wanted || sink.full()) break;
    found = walk.Next(row);
  }
  scratch.count = static_cast<int32_t>(count);
  scratch.done = !found;
}

void Step(Context& context) { ScanInto(context, &context.scratch().row, 1); }

Napi::Value Scan(Context& context, const Args& args) {
  const Span<RowPlace> rows(args[0], napi_int32_array);
  const size_t wanted = static_cast<uint32_t>(context.scratch().count);
  ScanInto(context, rows.data, std::min(rows.size, wanted));
  return {};
}

// Counts forward, and stops once it has reached the limit that it is given.
Napi::Value Count(Context& context, const Args& args) {
  Scratch& scratch = context.scratch();
  Txn& txn = context.txn();
  const size_t limit = ToSize(args[0]);
  Walk walk(txn, scratch);
  size_t count = 0;
  if (!(scratch.flags & (kFromKey | kToKey | kPrefix)) && !walk.db().is_root()) {
    MDB_stat stat;
    Check(mdb_stat(txn.mdb(), walk.db().dbi, &stat));
    count = stat.ms_entries;
  } else {
    Row row;
    for (bool found = walk.First(row); found && count < limit; found = walk.NextKey(row)) {
      size_t entries = 1;
      if (walk.db().has_duplicates()) Check(mdb_cursor_count(txn.cursor.mdb(), &entries));
      count += entries;
    }
  }
  return Napi::Number::New(args.Env(), static_cast<double>(std::min(count, limit)));
}

// Compares Scratch::key with Scratch::end, as keys or as duplicates.
Napi::Value Compare(Context& context, const Args& args) {
  Scratch& scratch = context.scratch();
  Txn& txn = context.txn();
  const Db db = txn.Bind(scratch.db);
  const bool values = args[0].As<Napi::Boolean>();
  const MDB_val a = scratch.Key(), b = scratch.End();
  if (values && !db.has_duplicates()) RefuseCall("database");
  if (db.flags & (values ? MDB_INTEGERDUP : MDB_INTEGERKEY) &&
      (a.mv_size != b.mv_size || (a.mv_size != 4 && a.mv_size != 8))) {
    Refuse(values ? "ERR_INVALID_VALUE" : "ERR_INVALID_KEY",
           "Integers to compare must both have 4 bytes, or both 8.");
  }
  const int order = (values ? mdb_dcmp : mdb_cmp)(txn.mdb(), db.dbi, &a, &b);
  return Napi::Number::New(args.Env(), (order > 0) - (order < 0));
}

// Copies the last read's rows, back to back, into an array from an offset on.
Napi::Value CopyRows(Context& context, const Args& args) {
  const Span<char> target(args[0], napi_uint8_array);
  size_t at = ToSize(args[1]);
  const Txn& txn = context.txn();
  for (const Row& row : txn.rows_to_copy) {
    for (const MDB_val& bytes : {row.key, row.value}) {
      if (at > target.size || bytes.mv_size > target.size - at) RefuseCall("copy target");
      if (bytes.mv_size) std::memcpy(target.data + at, bytes.mv_data, bytes.mv_size);
      at += bytes.mv_size;
    }
  }
  txn.CheckUnchanged();
  return {};
}

}  // namespace

void AddReadCalls(Exports& exports) {
  exports.Add<Get>("get");
  exports.Add<GetMany>("getMany");
  exports.Add<Step>("step");
  exports.Add<Scan>("scan");
  exports.Add<Count>("count");
  exports.Add<Compare>("compare");
  exports.Add<CopyRows>("copyRows");
}

}  // namespace lmview
