// Calls that begin and end transactions, here or through the writer thread.
// A new transaction's id comes back in Scratch::handle.
#include <cerrno>
#include <utility>

#include "binding/runtime/context.h"
#include "binding/runtime/native_batch.h"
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

template <ReadSpan span>
void BeginRead(Context& context) {
  Scratch& scratch = context.scratch();
  Env& env = context.envs.Get(scratch.handle);
  Txn& txn = context.IdleReader(env);
  const int id = env.idle_readers.back();
  txn.BeginRead(span);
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

// Follows the news that a native batch was applied.
Napi::Value BatchResults(Context& context, const Args& args) {
  Env& env = WritableEnv(context);
  if (!env.writer) RefuseCall("batch");
  return ToBuffer(args.Env(), env.writer->TakeResults());
}

// Takes the token to post, and perhaps the chunks of a native batch.
Napi::Value RequestWrite(Context& context, const Args& args) {
  Env& env = WritableEnv(context);
  if (!env.writer) {
    const int token = args[0].As<Napi::Number>();
    env.writer = std::make_unique<Writer>(env.shared, env.catalog, context.notifier, token);
  }
  Writer::Batch apply;
  if (!args[1].IsUndefined()) {
    apply = [batch = std::make_shared<NativeBatch>(env, ToChunks(args[1]))](MDB_txn* txn) {
      return batch->Apply(txn);
    };
  }
  env.writer->Request(std::move(apply));
  return {};
}

Napi::Value PollWriter(Context& context, const Args& args) {
  Env& env = context.envs.Get(context.scratch().handle);
  MDB_txn* claimed = nullptr;
  const Writer::News news = env.writer ? env.writer->Poll(claimed) : Writer::kIdle;
  if (news == Writer::kFinished) env.catalog->AfterCommit();
  if (claimed) {
    auto txn = std::make_unique<Txn>(env, Txn::kLeased);
    txn->BeginLeased(claimed);
    context.scratch().handle = context.txns.Add(std::move(txn));
  }
  return Napi::Number::New(args.Env(), news);
}

void WithdrawRequest(Context& context) {
  Env& env = context.envs.Get(context.scratch().handle);
  if (env.writer) env.writer->Withdraw();
}

}  // namespace

void AddTxnCalls(Exports& exports) {
  exports.Add<BeginRead<ReadSpan::kBounded>>("beginRead");
  exports.Add<BeginRead<ReadSpan::kManual>>("beginManualRead");
  exports.Add<BeginInBackground>("beginInBackground");
  exports.Add<EndRead>("endRead");
  exports.Add<BeginWrite>("beginWrite");
  exports.Add<BeginChild>("beginChild");
  exports.Add<Commit>("commit");
  exports.Add<Abort>("abort");
  exports.Add<CheckNotFailed>("checkNotFailed");
  exports.Add<TxnId>("txnId");
  exports.Add<BatchResults>("batchResults");
  exports.Add<RequestWrite>("requestWrite");
  exports.Add<PollWriter>("pollWriter");
  exports.Add<WithdrawRequest>("withdrawRequest");
}

}  // namespace lmview
