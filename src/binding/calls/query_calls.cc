// Calls that run a query over the range in the scratch buffer. Each takes its program first.
#include "binding/runtime/loop_sink.h"
#include "exec/aggregate/aggregator.h"
#include "exec/key_list.h"
#include "exec/threads/background_query.h"
#include "exec/threads/prefetch.h"
#include "index/indexed_table.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

template <Napi::Value (*Call)(Context&, const Args&)>
Napi::Value AsQuery(Context& context, const Args& args) {
  const std::unique_ptr<ProgramCache, void (*)(ProgramCache*)> tidy(
      &context.programs, [](ProgramCache* used) { used->Tidy(); });
  try {
    return Call(context, args);
  } catch (const RecordFault& fault) {
    RefuseRecord(fault);
  }
}

Napi::Value ToNumber(const Args& args, size_t number) {
  return Napi::Number::New(args.Env(), static_cast<double>(number));
}

// The position's bytes come from a user, so they must be fit for LMDB's comparators.
Position CheckedPosition(const Query& query, Bytes bytes) {
  const Db db = query.range.db;
  const auto position = Position::From(bytes);
  const size_t value_size = position ? position->entry.value.mv_size : 0;
  if (!position || position->entry.key.mv_size > kMaxStoredKeySize ||
      value_size > kMaxStoredKeySize || (value_size > 0) != db.has_duplicates()) {
    Refuse("ERR_INVALID_OPTION", "after is not what find() has given.");
  }
  query.txn.CheckKey(db, position->entry.key);
  if (db.has_duplicates()) {
    query.txn.CheckDuplicate(db, position->entry.key, position->entry.value, false);
  }
  return *position;
}

template <typename Kind, typename... Arguments>
Sources Only(Arguments&&... arguments) {
  Sources sources;
  sources.push_back(std::make_unique<Kind>(std::forward<Arguments>(arguments)...));
  return sources;
}

// As scan, for the rows that match. It takes how many the loop may want in all, and whether it has
// begun. If it has sorted the keys that an index gave, it gives those that are left, for
// filterListed.
Napi::Value FilterRange(Context& context, const Args& args) {
  Query query(context, args);
  if (HasLostPosition(query.txn, query.scratch, query.range.db)) return {};
  const bool goes_on = query.scratch.flags & kContinue;
  const size_t expected = ToSize(args[2]);
  const bool has_begun = args[3].As<Napi::Boolean>();
  const bool plans = !goes_on && (!has_begun || IsQuickToPlan(query.program));
  const Sources sources = plans ? query.PlanFor(PlanRequest::kRows, expected).sources
                                : Only<ScanSource>(query.range, &query.txn.cursor, goes_on);
  const Bytes unread = LoopSink(query, args[1], expected).Fill(sources);
  return unread.empty() ? Napi::Value() : ToBuffer(args.Env(), unread);
}

// Takes a table of rows and a list of keys. Gives how many of its bytes are left.
Napi::Value FilterListed(Context& context, const Args& args) {
  Query query(context, args);
  return ToNumber(
      args,
      LoopSink(query, args[1], 0).Fill(Only<KeyListSource>(query.range, ToBytes(args[2]))).size());
}

// Takes a table of rows, a limit, a page's size and a position to start after. Fills the table if
// that has room for all, and otherwise gives a list for fetchRows.
Napi::Value Sort(Context& context, const Args& args) {
  Query query(context, args);
  const Span<RowLocation> locations(args[1], napi_int32_array);
  Sorter::Options options{ToSize(args[2]), false, {}, query.map(), ToSize(args[3])};
  if (!args[4].IsUndefined()) options.after = CheckedPosition(query, ToBytes(args[4]));
  Sorter sorter(query.range, query.program, options);
  const size_t first_page = std::min(options.limit, options.page_size);
  query.Run(query.PlanFor(PlanRequest::kRowsInOrder, first_page,
                          options.after ? &*options.after : nullptr),
            sorter);
  RowTable sink(query.txn, query.scratch);
  if (sink.copies() || sorter.size() > locations.size || sorter.has_next_page()) {
    Buffer list;
    sorter.Write(list, CancelCheck());
    return ToBuffer(args.Env(), list.bytes());
  }
  for (size_t i = 0; i < sorter.size(); i++) sink.Add(sorter.row(i), locations.data[i]);
  query.scratch.count = static_cast<int32_t>(sorter.size());
  query.scratch.done = true;
  return {};
}

// Whether a listed entry is still there, and still matches. Gives it its stored bytes.
bool Refresh(Query& query, Row& row) {
  ScanRange one = query.range;
  one.keys = {row.key, row.value, row.key};
  const Row listed = row;
  if (!Walk(one, query.txn.cursor).Next(row) || one.Compare(row, listed) != 0) return false;
  ScanSource entry(one, &query.txn.cursor);
  Counter matches(1);
  query.executor.Run(entry, matches, [rows = 1]() mutable { return std::exchange(rows, 0); });
  return matches.count() > 0;
}

// Takes a table of rows, a list and a place in it. Fills the table, and gives the next place.
Napi::Value FetchRows(Context& context, const Args& args) {
  Query query(context, args);
  const Span<RowLocation> locations(args[1], napi_int32_array);
  RowList list(ToBytes(args[2]), ToSize(args[3]));
  const size_t wanted = WantedRows(query.scratch, locations);
  RowTable sink(query.txn, query.scratch);
  size_t count = 0;
  while (count < wanted && !sink.full() && !list.ended()) {
    Row row =
        query.map() ? list.TakeFrom(query.map(), lmv_txn_bytes(query.txn.mdb())) : list.TakeKey();
    if (query.map() || Refresh(query, row)) sink.Add(row, locations.data[count++]);
  }
  query.scratch.count = static_cast<int32_t>(count);
  query.scratch.done = list.ended();
  return ToNumber(args, list.at());
}

Napi::Value CountMatches(Context& context, const Args& args) {
  Query query(context, args);
  const size_t limit = ToSize(args[1]);
  Counter counter(limit);
  query.Run(query.PlanFor(PlanRequest::kCount, limit), counter);
  return ToNumber(args, counter.count());
}

// A result that fits goes to Scratch::value, which saves making a buffer.
Napi::Value Aggregate(Context& context, const Args& args) {
  Query query(context, args);
  const size_t limit = ToSize(args[1]);
  MemoryBudget budget;
  Aggregator aggregator(query.program, limit, budget);
  query.Run(query.PlanFor(PlanRequest::kRows, limit), aggregator);
  Buffer result;
  aggregator.Write(result, CancelCheck());
  if (result.size() > sizeof query.scratch.value) return ToBuffer(args.Env(), result.bytes());
  std::memcpy(query.scratch.value, result.data(), result.size());
  return {};
}

// Finds all first, so that a malformed record leaves nothing deleted.
Napi::Value DeleteMatches(Context& context, const Args& args) {
  Query query(context, args);
  IndexedTable table(query.txn, query.scratch.db);
  Buffer keys;
  {
    const size_t limit = ToSize(args[1]);
    Sorter sorter(query.range, query.program, {limit, false, {}, nullptr});
    query.Run(query.PlanFor(PlanRequest::kRowsInOrder, limit), sorter);
    sorter.Write(keys, CancelCheck());
  }
  size_t deleted = 0;
  for (RowList list(keys.bytes(), sizeof(uint32_t)); !list.ended();) {
    deleted += table.Delete(list.TakeKey());
  }
  return ToNumber(args, deleted);
}

BackgroundQuery::Options ThreadOptions(Context& context, const Args& args) {
  if (context.txn().writing()) RefuseCall("transaction for other threads");
  BackgroundQuery::Options options;
  options.threads = std::max(args[2].As<Napi::Number>().Uint32Value(), 1u);
  options.pool_threads = std::max(args[3].As<Napi::Number>().Uint32Value(), 1u);
  options.on_done = [notifier = context.notifier, token = args[4].As<Napi::Number>().Int32Value()] {
    notifier->Post(token);
  };
  return options;
}

// Takes a limit, the threads for this query and for all, a token, and for a find the position to
// start after, which may be empty.
Napi::Value StartQuery(Context& context, const Args& args) {
  Query query(context, args);
  const size_t limit = ToSize(args[1]);
  BackgroundQuery::Options options = ThreadOptions(context, args);
  std::optional<Position> position;
  if (args[5].IsUndefined()) {
    // Which rows are the first few is known only to a thread that has seen all before them.
    if (limit < kNoLimit) options.threads = 1;
    options.make_sink = [limit](const ScanRange&, const Program& program, MemoryBudget& budget) {
      return std::make_unique<Aggregator>(program, limit, budget);
    };
  } else {
    const auto after = std::make_shared<const std::string>(ToBytes(args[5]));
    Sorter::Options sorting{limit, true, {}, query.map()};
    if (!after->empty()) position = sorting.after = CheckedPosition(query, *after);
    if (sorting.after && query.program.sorts.empty()) query.range.StartAfter(sorting.after->entry);
    options.make_sink = [sorting, after](const ScanRange& range, const Program& program,
                                         MemoryBudget&) {
      return std::make_unique<Sorter>(range, program, sorting);
    };
  }
  options.make_sources = [&](const ScanRange& range, const Program& program) {
    return query
        .PlanFor(range, program,
                 {PlanRequest::kRowsInOrder, limit, position ? &*position : nullptr})
        .sources;
  };
  query.txn.background = std::make_shared<BackgroundQuery>(query.range, query.words.data,
                                                           query.words.size, std::move(options));
  return {};
}

// As startQuery, with a list of keys to prefetch in place of a position.
Napi::Value StartPrefetch(Context& context, const Args& args) {
  Query query(context, args);
  const Bytes keys = ToBytes(args[5]);
  for (ByteReader in(keys); !in.rest().empty();) {
    const Bytes key = in.TakeSized();
    if (key.empty() || key.size() > kMaxKeySize) RefuseCall("list of keys");
    query.txn.CheckKey(query.range.db, ValueOf(key));
  }
  BackgroundQuery::Options options = ThreadOptions(context, args);
  options.make_sink = [](const ScanRange&, const Program&, MemoryBudget&) {
    return std::make_unique<Counter>(kNoLimit);
  };
  options.make_sources = [keys](const ScanRange& range, const Program&) {
    return Only<Prefetch>(range, keys);
  };
  query.txn.background = std::make_shared<BackgroundQuery>(query.range, query.words.data,
                                                           query.words.size, std::move(options));
  return {};
}

// Takes how many rows a loop's first call would ask for. Gives the name of the index that it would
// use, if any, and sets Scratch::done if that has the whole order.
Napi::Value Explain(Context& context, const Args& args) {
  Query query(context, args);
  const Plan plan = query.PlanFor(PlanRequest::kRowsInOrder, ToSize(args[1]));
  query.scratch.done = plan.has_query_order;
  return plan.index ? Napi::String::New(args.Env(), plan.index->data(), plan.index->size())
                    : Napi::Value();
}

Napi::Value FinishQuery(Context& context, const Args& args) {
  Txn& txn = context.txn();
  const auto query = std::exchange(txn.background, nullptr);
  if (!query) RefuseCall("query");
  txn.CheckUnchanged();
  return ToBuffer(args.Env(), query->Result());
}

}  // namespace

void AddQueryCalls(Exports& exports) {
  exports.Add<AsQuery<FilterRange>>("filter");
  exports.Add<AsQuery<FilterListed>>("filterListed");
  exports.Add<AsQuery<Explain>>("explain");
  exports.Add<AsQuery<Sort>>("sort");
  exports.Add<AsQuery<FetchRows>>("fetchRows");
  exports.Add<AsQuery<CountMatches>>("countMatches");
  exports.Add<AsQuery<Aggregate>>("aggregate");
  exports.Add<AsQuery<DeleteMatches>>("deleteMatches");
  exports.Add<AsQuery<StartQuery>>("startQuery");
  exports.Add<AsQuery<StartPrefetch>>("startPrefetch");
  exports.Add<AsQuery<FinishQuery>>("finishQuery");
}

}  // namespace lmview
