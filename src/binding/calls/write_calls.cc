// Calls that change records. Scratch::count says whether each took effect.
#include <cstring>

#include "binding/runtime/context.h"
#include "binding/runtime/native_batch.h"
#include "index/indexed_table.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

IndexedTable StagedTable(Context& context) {
  return IndexedTable(context.txn(), context.scratch().db);
}

void Store(Context& context, const MDB_val& value) try {
  Scratch& scratch = context.scratch();
  scratch.count = StagedTable(context).Put({scratch.Key(), value}, scratch.flags & kPutFlags);
} catch (const RecordFault& fault) {
  RefuseRecord(fault);
}

void Put(Context& context) { Store(context, context.scratch().Value()); }

Napi::Value PutLarge(Context& context, const Args& args) {
  const Span<char> value(args[0], napi_uint8_array);
  Store(context, {value.size, value.data});
  return {};
}

// Stores entries that lie in one array, each key before its value. Scratch::count is the first of
// them, and afterwards the one that has failed.
Napi::Value PutSpans(Context& context, const Args& args) try {
  struct Offsets {
    uint32_t key, value, end;
  };
  Scratch& scratch = context.scratch();
  const Span<char> bytes(args[0], napi_uint8_array);
  const Span<Offsets> entries(args[1], napi_int32_array);
  const size_t count = ToSize(args[2]);
  if (count > entries.size) RefuseCall("entry count");
  IndexedTable table = StagedTable(context);
  for (; static_cast<size_t>(scratch.count) < count; scratch.count++) {
    const auto [key_at, value_at, end] = entries.data[scratch.count];
    if (key_at > value_at || value_at > end || end > bytes.size) RefuseCall("entry");
    Row entry{Scratch::KeyAt(scratch.key, static_cast<int32_t>(value_at - key_at)),
              {end - value_at, bytes.data + value_at}};
    // LMDB reads integer keys and duplicates as aligned.
    std::memcpy(scratch.key, bytes.data + key_at, entry.key.mv_size);
    if (entry.value.mv_size <= sizeof(size_t))
      entry.value.mv_data = std::memcpy(scratch.value, entry.value.mv_data, entry.value.mv_size);
    table.Put(entry, 0);
  }
  return {};
} catch (const RecordFault& fault) {
  RefuseRecord(fault);
}

// Stores an array of duplicates of Scratch::value_size bytes each, and counts the new ones.
Napi::Value PutMultiple(Context& context, const Args& args) {
  Scratch& scratch = context.scratch();
  const Span<char> items(args[0], napi_uint8_array);
  const size_t added = StagedTable(context).PutMultiple(scratch.Key(), {items.data, items.size},
                                                        scratch.Value().mv_size);
  return Napi::Number::New(args.Env(), static_cast<double>(added));
}

// Deletes a key, or with kFromValue one of its duplicates.
void Delete(Context& context) {
  Scratch& scratch = context.scratch();
  const MDB_val value = scratch.flags & kFromValue ? scratch.Value() : MDB_val{};
  scratch.count = StagedTable(context).Delete({scratch.Key(), value});
}

void Clear(Context& context) { StagedTable(context).Clear(); }

void Drop(Context& context) {
  IndexedTable(context.txn(), context.scratch().db, IndexedTable::kToDrop).Drop();
}

// Takes the chunks of staged writes, and gives how many took effect.
Napi::Value ApplyStaged(Context& context, const Args& args) try {
  Txn& txn = context.txn();
  if (!txn.writing()) RefuseCall("transaction to write in");
  const size_t applied = ApplyAtomically(txn, ToChunks(args[0]));
  return Napi::Number::New(args.Env(), static_cast<double>(applied));
} catch (const RecordFault& fault) {
  RefuseRecord(fault);
}

}  // namespace

void AddWriteCalls(Exports& exports) {
  exports.Add<Put>("put");
  exports.Add<PutLarge>("putLarge");
  exports.Add<PutSpans>("putSpans");
  exports.Add<PutMultiple>("putMultiple");
  exports.Add<Delete>("remove");
  exports.Add<Clear>("clear");
  exports.Add<Drop>("drop");
  exports.Add<ApplyStaged>("applyStaged");
}

}  // namespace lmview
