// Calls on the change log of the database in the scratch buffer, and for the work that falls due
// with time.
#include "binding/runtime/staged_query.h"
#include "index/changes/change_log.h"
#include "index/tree/expiry.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

// What one step of a watcher reads, and one of the sweeper trims.
constexpr size_t kReadBytes = 64 << 10, kTrimBytes = 2 << 20;

std::optional<ChangeLog> StagedLog(Context& context) {
  return ChangeLog::Of(context.txn(), context.DatabaseName());
}

// Takes the words of its definition. A read transaction only tells whether it is kept so.
Napi::Value KeepChanges(Context& context, const Args& args) {
  Txn& txn = context.txn();
  const Bytes database = context.DatabaseName();
  if (txn.Bind(context.scratch().db).has_duplicates()) RefuseCall("database to log");
  if (IndexSet::Of(txn).Owns(database))
    Refuse("ERR_READ_ONLY", "This database holds lmview's indexes.");
  const std::string definition =
      Definition::Encode(database, {}, "[]", Definition::Tag::kChangeLog, false, ToBytes(args[0]));
  if (txn.writing()) ChangeLog::Keep(txn, definition);
  const Index* const log = IndexSet::Of(txn).Find(database, {});
  return Napi::Boolean::New(args.Env(), log && log->definition->bytes == definition);
}

// Gives a LogPosition's bytes, or nothing if there is no log.
Napi::Value ChangePosition(Context& context, const Args& args) {
  auto log = StagedLog(context);
  if (!log) return {};
  const LogPosition end = log->End();
  return ToBuffer(args.Env(), {reinterpret_cast<const char*>(&end), sizeof end});
}

// A record that cannot be read is kept, so that its watcher meets the error, with a position.
bool Keeps(Query& query, const RecordChange& change) try {
  const auto matches = [&](const std::optional<Bytes>& value) {
    return value && query.Matches({change.key, ValueOf(*value)});
  };
  return change.type == RecordChange::kClear || matches(change.after) || matches(change.before);
} catch (const RecordFault&) {
  return true;
}

// Takes a program and a position. Gives some of the changes after it that meet the condition, each
// after its own position, and then the position that it has come to.
Napi::Value ReadChanges(Context& context, const Args& args) {
  Query query(context, args);
  const auto after = ByteReader(ToBytes(args[1])).Take<LogPosition>();
  auto log = StagedLog(context);
  if (!log) Refuse("ERR_CHANGES_GAP", "the database keeps no changes");
  Buffer out;
  const auto add = [&](const RecordChange& change, Bytes bytes, LogPosition position) {
    if (Keeps(query, change)) out.Put(position), out.Append(bytes);
  };
  const LogPosition reached = log->Read(after, kReadBytes, add);
  out.Put(reached);
  return ToBuffer(args.Env(), out.bytes());
}

void TrimChanges(Context& context) {
  if (!context.txn().writing()) RefuseCall("transaction to write in");
  if (auto log = StagedLog(context)) log->Trim(kTrimBytes);
}

// Takes an env, a token, and the id of the last commit that has been seen.
Napi::Value AwaitCommit(Context& context, const Args& args) {
  Env& env = context.env(args);
  env.shared->commit_listeners().Add(
      &env, ToSize(args[2]),
      [notifier = context.notifier, token = args[1].As<Napi::Number>().Int32Value()] {
        notifier->Post(token);
      });
  return {};
}

// Of any process.
Napi::Value LastCommitId(Context& context, const Args& args) {
  SharedEnv& env = *context.env(args).shared;
  Mapping::Use maps(env.mapping());
  maps.Begin();
  return ToNumber(args, lmv_last_txn_id(env.mdb()));
}

// One that is being replaced may have the shorter lifetime, so it waits for the swap.
std::optional<Expiry> ExpiryInForce(IndexSet& set, const Index& index) {
  const Definition& definition = *index.definition;
  const IndexSet::Span named = set.Named(definition.database, definition.name);
  const bool serves = index.ready() && named.last - named.first == 1;
  return serves ? Expiry::Of(definition) : std::nullopt;
}

// Takes an index's name, the time, and the most keys to give.
Napi::Value DueKeys(Context& context, const Args& args) {
  Txn& txn = context.txn();
  IndexSet& set = IndexSet::Of(txn);
  Index* const index = set.Find(context.DatabaseName(), ToBytes(args[0]));
  const auto expiry = index ? ExpiryInForce(set, *index) : std::nullopt;
  const int64_t now = args[1].As<Napi::Number>().Int64Value();
  return ToBuffer(args.Env(),
                  (expiry ? expiry->DueKeys(txn, *index, now, ToSize(args[2])) : Buffer()).bytes());
}

std::optional<Chore> ChoreOf(Txn& txn, Index& index, int64_t now) {
  const Definition& definition = *index.definition;
  if (definition.tag == Definition::Tag::kChangeLog && definition.is_known())
    return ChangeLog(txn, index).IsPastLimits() ? Chore::kTrim : Chore::kWait;
  if (definition.tag != Definition::Tag::kExpiringTree) return {};
  if (index.stale) return Chore::kWarnOfStale;
  const auto expiry = ExpiryInForce(IndexSet::Of(txn), index);
  if (expiry && expiry->DueKeys(txn, index, now, 1).size() > 0) return Chore::kExpire;
  return expiry && expiry->LacksUnit(txn, index) ? Chore::kWarnOfUnit : Chore::kWait;
}

// Takes an env and the time. Gives an item for each change log and each expiring index of the file.
// Its snapshot leaves no slot in the reader table.
Napi::Value ListChores(Context& context, const Args& args) {
  Txn txn(context.env(args), Txn::kRead);
  txn.BeginRead();
  IndexSet& set = IndexSet::Of(txn);
  Napi::Array list = Napi::Array::New(args.Env());
  for (Index& index : set.all()) {
    const auto chore = ChoreOf(txn, index, args[1].As<Napi::Number>().Int64Value());
    if (!chore) continue;
    Napi::Object item = Napi::Object::New(args.Env());
    item.Set("database", ToBuffer(args.Env(), index.definition->database));
    item.Set("index", std::string(index.definition->name));
    item.Set("chore", static_cast<int>(*chore));
    item.Set("isOfReplica", set.replica_mark() != ReplicaMark::kNone);
    list.Set(list.Length(), item);
  }
  return list;
}

}  // namespace

void AddChangeCalls(Exports& exports) {
  exports.Add<KeepChanges>("keepChanges");
  exports.Add<ChangePosition>("changePosition");
  exports.Add<AsQuery<ReadChanges>>("readChanges");
  exports.Add<TrimChanges>("trimChanges");
  exports.Add<AwaitCommit>("awaitCommit");
  exports.Add<LastCommitId>("lastCommitId");
  exports.Add<DueKeys>("dueKeys");
  exports.Add<ListChores>("listChores");
}

}  // namespace lmview
