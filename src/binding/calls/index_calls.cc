// Calls on the catalog: the indexes and the schema of the database in the scratch buffer, and a
// replica's stamp.
#include "binding/runtime/context.h"
#include "index/tree/expiry.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

// Takes a name, the labels, whether it is unique, its words, and its kind. Gives the definition to
// build, or nothing if it is ready. A read transaction only looks.
Napi::Value DefineIndex(Context& context, const Args& args) {
  Txn& txn = context.txn();
  if (txn.Bind(context.scratch().db).has_duplicates()) RefuseCall("database to index");
  const Bytes database = context.DatabaseName(), name = ToBytes(args[0]);
  if (IndexSet::Of(txn).Owns(database))
    Refuse("ERR_READ_ONLY", "This database holds lmview's indexes.");
  const bool is_replica =
      txn.env.log_role != LogRole::kNone || IndexSet::Of(txn).replica_mark() != ReplicaMark::kNone;
  if (is_replica && args[2].As<Napi::Boolean>()) {
    Refuse("ERR_UNSUPPORTED",
           "A replica takes no unique index, since replicas could then disagree on a batch. Use "
           "expect().");
  }
  const std::string definition = Definition::Encode(database, name, ToBytes(args[1]),
                                                    static_cast<Definition::Tag>(ToSize(args[4])),
                                                    args[2].As<Napi::Boolean>(), ToBytes(args[3]));
  const Index* index = txn.writing() ? &IndexSet::Define(txn, definition)
                                     : IndexSet::Of(txn).FindLike(Definition(definition));
  const bool ready = index && index->ready();
  return ready ? Napi::Value() : ToBuffer(args.Env(), definition);
}

Napi::Value DropIndex(Context& context, const Args& args) {
  Txn& txn = context.txn();
  if (!txn.writing()) RefuseCall("transaction to write in");
  IndexSet& set = IndexSet::Of(txn);
  IndexSet::Span named = set.Named(context.DatabaseName(), ToBytes(args[0]));
  const bool existed = !named.empty();
  while (!named.empty()) set.Drop(txn, *--named.last);
  return Napi::Boolean::New(args.Env(), existed);
}

Napi::Value ListIndexes(Context& context, const Args& args) {
  IndexSet& set = IndexSet::Of(context.txn());
  set.CheckFormat();
  MDB_stat stat;
  Check(mdb_stat(context.txn().mdb(), context.txn().Bind(context.scratch().db).dbi, &stat));
  Napi::Array list = Napi::Array::New(args.Env());
  for (const Index& index : set.On(context.DatabaseName())) {
    if (index.definition->name.empty()) continue;
    Napi::Object item = Napi::Object::New(args.Env());
    item.Set("name", std::string(index.definition->name));
    item.Set("labels", std::string(index.definition->labels));
    item.Set("unique", index.definition->unique);
    item.Set("state", index.stale ? "stale" : index.ready() ? "ready" : "building");
    item.Set("kind", static_cast<int>(index.definition->tag));
    item.Set("entries", index.definition->kind().CountEntries(index, stat.ms_entries));
    item.Set("ignoresCase",
             index.definition->is_known() && index.definition->program.keys_ignore_case);
    if (const auto expiry = Expiry::Of(*index.definition)) {
      item.Set("expireAfter", static_cast<double>(expiry->lifetime()));
      item.Set("unit", expiry->unit());
    }
    list.Set(list.Length(), item);
  }
  return list;
}

Napi::Value HoldsIndexes(Context& context, const Args& args) {
  return Napi::Boolean::New(args.Env(), IndexSet::Of(context.txn()).Owns(ToBytes(args[0])));
}

Napi::Value GetSchema(Context& context, const Args& args) {
  Txn& txn = context.txn();
  return ToBuffer(args.Env(), IndexSet::Of(txn).SchemaOf(txn, context.DatabaseName()));
}

Napi::Value SetSchema(Context& context, const Args& args) {
  if (!context.txn().writing()) RefuseCall("transaction to write in");
  IndexSet::SetSchema(context.txn(), context.DatabaseName(), ToBytes(args[0]));
  return {};
}

Napi::Value GetReplicaMark(Context& context, const Args& args) {
  return Napi::Number::New(args.Env(),
                           static_cast<int>(IndexSet::Of(context.txn()).replica_mark()));
}

// Takes the log's position.
Napi::Value VouchForReplica(Context& context, const Args& args) {
  if (!context.txn().writing()) RefuseCall("transaction to write in");
  IndexSet::VouchForReplica(context.txn(), ToSize(args[0]));
  return {};
}

Napi::Value SetLogRole(Context& context, const Args& args) {
  context.env(args).log_role = static_cast<LogRole>(ToSize(args[1]));
  return {};
}

}  // namespace

void AddIndexCalls(Exports& exports) {
  exports.Add<GetReplicaMark>("replicaMark");
  exports.Add<VouchForReplica>("vouchForReplica");
  exports.Add<SetLogRole>("setLogRole");
  exports.Add<DefineIndex>("defineIndex");
  exports.Add<DropIndex>("dropIndex");
  exports.Add<ListIndexes>("listIndexes");
  exports.Add<GetSchema>("getSchema");
  exports.Add<SetSchema>("setSchema");
  exports.Add<HoldsIndexes>("holdsIndexes");
}

}  // namespace lmview
