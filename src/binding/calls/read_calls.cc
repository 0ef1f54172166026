// Calls that find records.
#include <algorithm>
#include <cstring>
#include <iterator>

#include "binding/runtime/context.h"
#include "binding/runtime/row_table.h"
#include "binding/runtime/staged.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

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
  if (scratch.count) RowTable(txn, scratch).AddValue(row.value, scratch.row);
}

// Takes an env, and copies a short value from its latest snapshot to Scratch::value. Scratch::done
// is false for a longer one.
void GetOnce(Context& context) {
  constexpr size_t kMaxCopied = 32 * 1024;
  Scratch& scratch = context.scratch();
  Txn& txn = context.IdleReader(context.envs.Get(scratch.handle));
  const std::unique_ptr<Txn, void (*)(Txn*)> end(&txn, [](Txn* ended) { ended->Abort(); });
  txn.BeginRead();
  Row row{scratch.Key(), {}};
  Lookup(txn, txn.Bind(scratch.db), &row, 1);
  scratch.count = row.value.mv_data != nullptr;
  scratch.done = !scratch.count || row.value.mv_size <= kMaxCopied;
  if (!scratch.count || !scratch.done) return;
  std::memcpy(scratch.value, row.value.mv_data, row.value.mv_size);
  scratch.value_size = static_cast<int32_t>(row.value.mv_size);
  txn.CheckUnchanged();
}

// The rows' key places say where in Scratch::value the keys are. A miss gets window -1.
Napi::Value GetMany(Context& context, const Args& args) {
  Scratch& scratch = context.scratch();
  Txn& txn = context.txn();
  const Db db = txn.Bind(scratch.db);
  const Span<RowLocation> places(args[0], napi_int32_array);
  const size_t wanted = std::min<size_t>(places.size, static_cast<uint32_t>(scratch.count));
  RowTable sink(txn, scratch);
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
void ScanInto(Context& context, RowLocation* places, size_t wanted) {
  Scratch& scratch = context.scratch();
  Txn& txn = context.txn();
  if (wanted == 0) RefuseCall("row count");
  const ScanRange range = StagedRange(txn, scratch);
  RowTable sink(txn, scratch);
  scratch.count = 0;
  if (HasLostPosition(txn, scratch, range.db)) return;
  Walk walk(range, txn.cursor, scratch.flags & kContinue);
  size_t count = 0;
  while (count < wanted && !sink.full()) {
    Row rows[Walk::kMaxRows];
    const size_t found = walk.NextRows(rows, std::min(wanted - count, Walk::kMaxRows));
    if (found == 0) break;
    if (scratch.flags & kPage && range.db.flags & MDB_DUPFIXED) {
      scratch.value_size = static_cast<int32_t>(rows[0].value.mv_size);
      lmv_cursor_widen(txn.cursor.mdb(), range.keys.backward, &rows[0].value);
    }
    const size_t taken = sink.AddAll(rows, found, places + count);
    count += taken;
    walk.GiveBack(found - taken);
  }
  scratch.count = static_cast<int32_t>(count);
  scratch.done = walk.ended();
}

void Step(Context& context) { ScanInto(context, &context.scratch().row, 1); }

Napi::Value Scan(Context& context, const Args& args) {
  const Span<RowLocation> rows(args[0], napi_int32_array);
  const size_t wanted = static_cast<uint32_t>(context.scratch().count);
  ScanInto(context, rows.data, std::min(rows.size, wanted));
  return {};
}

// Counts forward, and stops once it has reached the limit that it is given.
Napi::Value Count(Context& context, const Args& args) {
  Scratch& scratch = context.scratch();
  Txn& txn = context.txn();
  const size_t limit = ToSize(args[0]);
  const ScanRange range = StagedRange(txn, scratch);
  size_t count = 0;
  if (!(scratch.flags & (kFromKey | kToKey | kPrefix)) && !range.db.is_root()) {
    MDB_stat stat;
    Check(mdb_stat(txn.mdb(), range.db.dbi, &stat));
    count = stat.ms_entries;
  } else {
    Walk walk(range, txn.cursor);
    for (Row row; count < limit && walk.NextKey(row);) {
      size_t entries = 1;
      if (range.db.has_duplicates()) Check(mdb_cursor_count(txn.cursor.mdb(), &entries));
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
  exports.Add<GetOnce>("getOnce");
  exports.Add<GetMany>("getMany");
  exports.Add<Step>("step");
  exports.Add<Scan>("scan");
  exports.Add<Count>("count");
  exports.Add<Compare>("compare");
  exports.Add<CopyRows>("copyRows");
}

}  // namespace lmview
