// Calls that begin and end transactions, here or through the writer thread.
// A new transaction's id comes back in Scratch::handle.
#include <cerrno>
#include <utility>

#include "binding/context.h"
#include "binding/errand.h"
#include "index/index_set.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

// Each keeps a slot in the reader table, which other threads and processes may need.
constexpr size_t kMaxIdleReaders = 4;

Env& WritableEnv(Context& context) {
  Env& env = context.envs.Get(context.scratch().handle);
  if (env.read_only) Fail(EACCES);
  return env;
}

void ReportSnapshot(const Txn& txn, int id, Scratch& scratch) {
  scratch.handle = id;
  scratch.map_generation = static_cast<int32_t>(txn.map().generation & 0x3FFFFFFF);
  scratch.snapshot_mib = static_cast<int32_t>((lmv_txn_bytes(txn.mdb()) + 0xFFFFF) >> 20);
}

void BeginRead(Context& context) {
  Scratch& scratch = context.scratch();
  Env& env = context.envs.Get(scratch.handle);
  Txn& txn = context.IdleReader(env);
  const int id = env.idle_readers.back();
  txn.BeginRead();
  env.idle_readers.pop_back();
  ReportSnapshot(txn, id, scratch);
}

void BeginInBackground(Context& context) {
  auto txn = std::make_unique<Txn>(context.envs.Get(context.scratch().handle), Txn::kRead);
  txn->BeginInBackground();
  const Txn& begun = *txn;
  ReportSnapshot(begun, context.txns.Add(std::move(txn)), context.scratch());
}

void EndRead(Context& context) {
  const int id = context.scratch().handle;
  Txn& txn = context.txn();
  txn.Abort();
  if (txn.reusable() && txn.env.idle_readers.size() < kMaxIdleReaders) {
    txn.env.idle_readers.push_back(id);
  } else {
    context.txns.Take(id);
  }
}

void BeginWrite(Context& context) {
  auto txn = std::make_unique<Txn>(WritableEnv(context), Txn::kWrite);
  txn->BeginWrite(context.WhenTerminating());
  context.scratch().handle = context.txns.Add(std::move(txn));
}

void BeginChild(Context& context) {
  Txn& parent = context.txn();
  auto txn = std::make_unique<Txn>(parent.env, Txn::kChild);
  txn->BeginChild(parent);
  context.scratch().handle = context.txns.Add(std::move(txn));
}

std::unique_ptr<Txn> TakeWrite(Context& context) {
  const int id = context.scratch().handle;
  if (!context.txns.Get(id).writing()) RefuseCall("write transaction");
  return context.txns.Take(id);
}

void Commit(Context& context) { IndexSet::Commit(*TakeWrite(context)); }

void Abort(Context& context) { TakeWrite(context); }

void CheckNotFailed(Context& context) { context.txn().CheckNotFailed(); }

Napi::Value TxnId(Context& context, const Args& args) {
  MDB_txn* txn = context.txns.Get(context.scratch().handle).mdb();
  return Napi::Number::New(args.Env(), static_cast<double>(mdb_txn_id(txn)));
}

// Puts Scratch::value after the first Scratch::count bytes of the next errand.
void ExtendErrand(Context& context) {
  Scratch& scratch = context.scratch();
  context.errand.Truncate(
      std::min<size_t>(static_cast<uint32_t>(scratch.count), context.errand.size()));
  context.errand.Append(BytesOf(scratch.Value()));
}

Env& EnvWithErrand(Context& context) {
  Env& env = WritableEnv(context);
  if (!env.errand) RefuseCall("errand");
  return env;
}

// Adds what has been staged to the errand.
void FeedErrand(Context& context) {
  Env& env = EnvWithErrand(context);
  env.errand->Add(Errand::ToPart(env, std::exchange(context.errand, Buffer())));
}

void CloseErrand(Context& context) { EnvWithErrand(context).errand->Close(); }

// Follows the news that it was applied.
Napi::Value ErrandResults(Context& context, const Args& args) {
  const auto errand = std::move(EnvWithErrand(context).errand);
  return Napi::Buffer<char>::Copy(args.Env(), errand->results.data(), errand->results.size());
}

// Takes the token to post, whether the request is for an errand, and whether that is left open to
// be fed. If not, it is what has been staged.
Napi::Value RequestWrite(Context& context, const Args& args) {
  Env& env = WritableEnv(context);
  if (!env.writer) {
    const int token = args[0].As<Napi::Number>();
    env.writer = std::make_unique<Writer>(env.shared, env.catalog, context.notifier, token);
  }
  if (!args[1].As<Napi::Boolean>()) {
    context.errand = Buffer();
    env.writer->Request(nullptr);
    return {};
  }
  env.errand = std::make_shared<ErrandFeed>();
  if (!args[2].As<Napi::Boolean>()) {
    FeedErrand(context);
    CloseErrand(context);
  }
  env.writer->Request([errand = std::make_shared<Errand>(env, env.errand)](MDB_txn* txn) {
    return errand->Apply(txn);
  });
  return {};
}

Napi::Value PollWriter(Context& context, const Args& args) {
  Env& env = context.envs.Get(context.scratch().handle);
  MDB_txn* claimed = nullptr;
  const Writer::News news = env.writer ? env.writer->Poll(claimed) : Writer::kIdle;
  if (news == Writer::kFinished) env.catalog->AfterCommit();
  if (news != Writer::kNothingYet && news != Writer::kApplied) env.errand.reset();
  if (claimed) {
    auto txn = std::make_unique<Txn>(env, Txn::kLeased);
    txn->BeginLeased(claimed);
    context.scratch().handle = context.txns.Add(std::move(txn));
  }
  return Napi::Number::New(args.Env(), news);
}

void StandBack(Context& context) {
  Env& env = context.envs.Get(context.scratch().handle);
  if (env.errand) env.errand->Withdraw();
  if (env.writer) env.writer->StandBack();
}

}  // namespace

void AddTxnCalls(Exports& exports) {
  exports.Add<BeginRead>("beginRead");
  exports.Add<BeginInBackground>("beginInBackground");
  exports.Add<EndRead>("endRead");
  exports.Add<BeginWrite>("beginWrite");
  exports.Add<BeginChild>("beginChild");
  exports.Add<Commit>("commit");
  exports.Add<Abort>("abort");
  exports.Add<CheckNotFailed>("checkNotFailed");
  exports.Add<TxnId>("txnId");
  exports.Add<ExtendErrand>("extendErrand");
  exports.Add<FeedErrand>("feedErrand");
  exports.Add<CloseErrand>("closeErrand");
  exports.Add<ErrandResults>("errandResults");
  exports.Add<RequestWrite>("requestWrite");
  exports.Add<PollWriter>("pollWriter");
  exports.Add<StandBack>("standBack");
}

}  // namespace lmview
