// Calls that export a query's rows as Arrow's record batches. A transaction has one export at a
// time.
#include "binding/runtime/staged_query.h"
#include "exec/arrow/arrow_export.h"
#include "exec/arrow/group_feed.h"
#include "exec/arrow/record_feed.h"

namespace lmview {
namespace {

std::unique_ptr<RowFeed> NewFeed(Query& query, size_t limit, const Napi::Value& result,
                                 bool is_aggregate) {
  if (is_aggregate) return std::make_unique<GroupFeed>(query.program, ToBytes(result));
  query.StartAfter(query.program.after);
  auto feed =
      std::make_unique<RecordFeed>(query.range, query.words.data, query.words.size, query.joined);
  const OwnedQuery& own = feed->query();
  if (result.IsUndefined()) {
    Require(own.program.sorts.empty() && !own.program.search);
    const PlanRequest request{PlanRequest::kRows, own.program.offset + limit};
    feed->ReadFrom(query.PlanFor(own.range, own.program, request).sources, limit);
  } else {
    feed->ReadFromList(ToBytes(result), {query.map(), lmv_txn_bytes(query.txn.mdb())});
  }
  return feed;
}

// Takes a program, a limit and the builders' words. For a query that sorts or aggregates, it also
// takes the rows or the groups that startQuery has given, and whether they are groups.
Napi::Value StartExport(Context& context, const Napi::CallbackInfo& args) {
  Query query(context, args);
  if (query.txn.writing()) RefuseCall("transaction for other threads");
  const Span<uint32_t> builders(args[2]);
  query.txn.arrow_export = std::make_shared<ArrowExport>(
      NewFeed(query, ToSize(args[1]), args[3], args[4].As<Napi::Boolean>()), builders.data,
      builders.size);
  return {};
}

ArrowExport& ExportOf(Txn& txn) {
  if (!txn.arrow_export) RefuseCall("export");
  txn.CheckUnchanged();
  return *txn.arrow_export;
}

// Takes the most threads for all queries, and a token.
Napi::Value StartBatch(Context& context, const Napi::CallbackInfo& args) {
  ExportOf(context.txn())
      .StartBatch(std::max(args[0].As<Napi::Number>().Uint32Value(), 1u),
                  [notifier = context.notifier, token = args[1].As<Napi::Number>().Int32Value()] {
                    notifier->Post(token);
                  });
  return {};
}

Napi::Value TakeBatch(Context& context, const Napi::CallbackInfo& args) {
  return ToBuffer(args.Env(), ExportOf(context.txn()).TakeBatch());
}

}  // namespace

void AddArrowCalls(Exports& exports) {
  exports.Add<AsQuery<StartExport>>("startExport");
  exports.Add<StartBatch>("startBatch");
  exports.Add<AsQuery<TakeBatch>>("takeBatch");
}

}  // namespace lmview
