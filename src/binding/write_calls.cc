// Calls that change records. Scratch::count says whether each took effect.
#include "binding/context.h"
#include "index/upkeep.h"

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

void Drop(Context& context) { StagedTable(context).Drop(); }

void SpillEarly(Context& context) {
  if (!context.txn().writing()) RefuseCall("transaction to write in");
  lmv_spill_early(context.txn().mdb());
}

}  // namespace

void AddWriteCalls(Exports& exports) {
  exports.Add<Put>("put");
  exports.Add<PutLarge>("putLarge");
  exports.Add<PutMultiple>("putMultiple");
  exports.Add<Delete>("remove");
  exports.Add<Clear>("clear");
  exports.Add<Drop>("drop");
  exports.Add<SpillEarly>("spillEarly");
}

}  // namespace lmview
