// Calls on an env and its databases.
#include "binding/runtime/context.h"
#include "store/env/registry.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

unsigned ToUnsigned(const Napi::Value& value) { return value.As<Napi::Number>().Uint32Value(); }

Napi::Value Open(Context& context, const Args& args) {
  const auto given = args[0].As<Napi::Object>();
  const auto text = [&](const char* name) {
    return given.Get(name).As<Napi::String>().Utf8Value();
  };
  OpenOptions options;
  options.path = text("path");
  options.data_path = text("dataPath");
  options.lock_path = text("lockPath");
  options.flags = ToUnsigned(given.Get("flags")) & ~MDB_FIXEDMAP;
  options.mode = ToUnsigned(given.Get("mode"));
  options.reserve = ToSize(given.Get("reserve"));
  options.map_size = ToSize(given.Get("mapSize"));
  options.max_dbs = ToUnsigned(given.Get("maxDbs"));
  options.max_readers = ToUnsigned(given.Get("maxReaders"));
  auto env = std::make_unique<Env>(OpenShared(options), options.flags & MDB_RDONLY);
  return Napi::Number::New(args.Env(), context.envs.Add(std::move(env)));
}

Napi::Value Close(Context& context, const Args& args) {
  context.CloseEnv(args[0].As<Napi::Number>());
  return {};
}

Napi::Value ToObject(Napi::Env js, const MDB_stat& stat) {
  Napi::Object object = Napi::Object::New(js);
  object.Set("pageSize", stat.ms_psize);
  object.Set("depth", stat.ms_depth);
  object.Set("branchPages", stat.ms_branch_pages);
  object.Set("leafPages", stat.ms_leaf_pages);
  object.Set("overflowPages", stat.ms_overflow_pages);
  object.Set("entries", stat.ms_entries);
  return object;
}

Napi::Value Stat(Context& context, const Args& args) {
  Txn& txn = context.txn();
  const unsigned handle = context.scratch().db;
  MDB_stat stat;
  Check(mdb_stat(txn.mdb(), handle == LMV_ROOT ? handle : txn.Bind(handle).dbi, &stat));
  return ToObject(args.Env(), stat);
}

Napi::Value Info(Context& context, const Args& args) {
  SharedEnv& env = *context.env(args).shared;
  Mapping::Use maps(env.mapping());
  maps.Begin();
  MDB_envinfo info;
  Check(mdb_env_info(env.mdb(), &info));
  Napi::Object object = Napi::Object::New(args.Env());
  object.Set("mapSize", env.mapping().limit());
  object.Set("usedSize", lmv_committed_bytes(env.mdb()));
  object.Set("lastPage", info.me_last_pgno);
  object.Set("lastTxnId", info.me_last_txnid);
  object.Set("maxReaders", info.me_maxreaders);
  object.Set("readerSlots", info.me_numreaders);
  object.Set("maxDbs", env.max_dbs());
  object.Set("maxKeySize", kMaxKeySize);
  return object;
}

Napi::Value IsUnguarded(Context& context, const Args& args) {
  return Napi::Boolean::New(args.Env(), context.env(args).shared->unguarded());
}

Napi::Value CheckUnchanged(Context& context, const Args& args) {
  context.reader(args).CheckUnchanged();
  return {};
}

Napi::Value Flags(Context& context, const Args& args) {
  return Napi::Number::New(args.Env(), context.env(args).shared->flags());
}

Napi::Value SetFlags(Context& context, const Args& args) {
  context.env(args).shared->SetFlags(ToUnsigned(args[1]), ToUnsigned(args[2]),
                                     context.WhenTerminating());
  return {};
}

Napi::Value Resize(Context& context, const Args& args) {
  context.env(args).shared->Resize(ToSize(args[1]), context.WhenTerminating());
  return {};
}

Napi::Value ReaderList(Context& context, const Args& args) {
  const auto append = [](const char* line, void* text) {
    static_cast<std::string*>(text)->append(line);
    return 0;
  };
  std::string text;
  mdb_reader_list(context.env(args).shared->mdb(), append, &text);
  return Napi::String::New(args.Env(), text);
}

Napi::Value PinnedIds(Context& context, const Args& args) {
  Napi::Array ids = Napi::Array::New(args.Env());
  for (size_t id : context.env(args).shared->PinnedIds()) ids.Set(ids.Length(), id);
  return ids;
}

Napi::Value ClearStaleReaders(Context& context, const Args& args) {
  int cleared = 0;
  Check(mdb_reader_check(context.env(args).shared->mdb(), &cleared));
  return Napi::Number::New(args.Env(), cleared);
}

Catalog::Name ToName(const Napi::Value& value) {
  if (value.IsNull()) return std::nullopt;
  if (!value.IsTypedArray() || value.As<Napi::TypedArray>().TypedArrayType() != napi_uint8_array) {
    RefuseCall("name");
  }
  const auto bytes = value.As<Napi::Uint8Array>();
  if (bytes.ByteLength() == 0 || bytes.ByteLength() > kMaxKeySize) RefuseCall("name");
  return std::string(reinterpret_cast<const char*>(bytes.Data()), bytes.ByteLength());
}

Napi::Value StoredFlags(Context& context, const Args& args) {
  const auto flags = Catalog::StoredFlags(context.txn().mdb(), ToName(args[0]));
  return flags ? Napi::Number::New(args.Env(), *flags) : Napi::Value();
}

Napi::Value OpenDatabase(Context& context, const Args& args) {
  Txn& txn = context.txn();
  if (txn.writing()) txn.PrepareWrite(0);
  const auto in_use = [&](MDB_dbi dbi) {
    for (int id = 0; id < context.txns.size(); id++) {
      const Txn* other = context.txns.Find(id);
      const bool live = other && &other->env == &txn.env && other->mdb();
      if (live && lmv_was_bound(other->mdb(), dbi)) return true;
    }
    // A commit on the writer thread may be about to store the handle's tree under its name.
    return !txn.writing() && txn.env.writer && txn.env.writer->IsCommitting();
  };
  const unsigned handle =
      txn.env.catalog->Open(txn.mdb(), txn.writing(), ToName(args[0]), ToUnsigned(args[1]), in_use);
  return Napi::Number::New(args.Env(), handle);
}

}  // namespace

void AddEnvCalls(Exports& exports) {
  exports.Add<Open>("open");
  exports.Add<Close>("close");
  exports.Add<Stat>("stat");
  exports.Add<Info>("info");
  exports.Add<IsUnguarded>("isUnguarded");
  exports.Add<CheckUnchanged>("checkUnchanged");
  exports.Add<Flags>("flags");
  exports.Add<SetFlags>("setFlags");
  exports.Add<Resize>("resize");
  exports.Add<ReaderList>("readerList");
  exports.Add<PinnedIds>("pinnedIds");
  exports.Add<ClearStaleReaders>("clearStaleReaders");
  exports.Add<StoredFlags>("storedFlags");
  exports.Add<OpenDatabase>("openDatabase");
}

}  // namespace lmview
