// Calls that run a query over the range in the scratch buffer. Each takes its program first.
#include "binding/runtime/loop_sink.h"
#include "exec/aggregate/aggregator.h"
#include "exec/derive/projection.h"
#include "exec/key_list.h"
#include "exec/threads/background_query.h"
#include "exec/threads/prefetch.h"
#include "index/indexed_table.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

// A result that fits goes to Scratch::value, which saves making a buffer.
Napi::Value ToResult(const Args& args, Scratch& scratch, const Buffer& result) {
  if (result.size() > sizeof scratch.value) return ToBuffer(args.Env(), result.bytes());
  if (result.size() > 0) std::memcpy(scratch.value, result.data(), result.size());
  return {};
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
  // A search is always sorted.
  Require(!query.program.search);
  const bool goes_on = query.scratch.flags & kContinue;
  const size_t expected = ToSize(args[2]);
  const bool has_begun = args[3].As<Napi::Boolean>();
  const size_t offset = has_begun ? 0 : query.program.offset;
  if (!has_begun) query.StartAfter(query.program.after);
  const bool plans = !goes_on && (!has_begun || IsQuickToPlan(query.program));
  const Sources sources = plans ? query.PlanFor(PlanRequest::kRows, offset + expected).sources
                                : Only<ScanSource>(query.range, &query.txn.cursor, goes_on);
  const Bytes unread = LoopSink(query, args[1], expected, offset).Fill(sources);
  return unread.empty() ? Napi::Value() : ToBuffer(args.Env(), unread);
}

// Takes a table of rows and a list of keys. Gives how many of its bytes are left.
Napi::Value FilterListed(Context& context, const Args& args) {
  Query query(context, args);
  return ToNumber(args, LoopSink(query, args[1], 0, 0)
                            .Fill(Only<KeyListSource>(query.range, ToBytes(args[2])))
                            .size());
}

// Takes a table of rows, a limit, a page's size, and after the first page the position of its end.
// Fills the table if that has room for all, and otherwise gives a list for fetchRows.
Napi::Value Sort(Context& context, const Args& args) {
  Query query(context, args);
  const Span<RowLocation> locations(args[1], napi_int32_array);
  const bool is_first = args[4].IsUndefined();
  const Sorter::Options options{ToSize(args[2]),
                                is_first ? query.program.offset : 0,
                                false,
                                query.StartAfter(is_first ? query.program.after : ToBytes(args[4])),
                                query.map(),
                                ToSize(args[3]),
                                query.program.search.has_value()};
  Sorter sorter(query.range, query.program, options, query.budget);
  query.Sort(sorter, options);
  RowTable table(query.txn, query.scratch);
  if (table.copies() || sorter.count() > locations.size || sorter.has_next_page()) {
    Buffer list;
    sorter.Write(list, CancelCheck());
    return ToBuffer(args.Env(), list.bytes());
  }
  for (size_t i = 0; i < sorter.count(); i++) {
    table.Add(sorter.row(i), locations.data[i]);
    if (options.has_scores) query.scratch.SetScore(i, sorter.score(i));
  }
  query.scratch.count = static_cast<int32_t>(sorter.count());
  query.scratch.done = true;
  return {};
}

// Whether a listed entry is still there, and still matches. Gives it its stored bytes.
bool Refresh(Query& query, Row& row) {
  ScanRange one = query.range;
  one.keys = {row.key, row.value, row.key};
  const Row listed = row;
  if (!Walk(one, query.txn.cursor).Next(row) || one.Compare(row, listed) != 0) return false;
  return query.Matches(row);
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
    if (query.program.search) query.scratch.SetScore(count, list.TakeScore());
    if (query.map() || Refresh(query, row)) sink.Add(row, locations.data[count++]);
  }
  query.scratch.count = static_cast<int32_t>(count);
  query.scratch.done = list.ended();
  return ToNumber(args, list.at());
}

Napi::Value CountMatches(Context& context, const Args& args) {
  Query query(context, args);
  const size_t offset = query.program.offset, limit = ToSize(args[1]);
  if (const auto after = query.StartAfter(query.program.after)) {
    // Only a sort can tell which rows come after it.
    const Sorter::Options options{limit, offset, false, after};
    Sorter sorter(query.range, query.program, options, query.budget);
    query.Sort(sorter, options);
    return ToNumber(args, sorter.count());
  }
  Counter counter(offset + limit);
  query.Run(query.PlanFor(PlanRequest::kCount, offset + limit), counter);
  return ToNumber(args, std::max(counter.count(), offset) - offset);
}

Napi::Value Aggregate(Context& context, const Args& args) {
  Query query(context, args);
  const size_t limit = ToSize(args[1]);
  query.StartAfter(query.program.after);
  Buffer result;
  {
    Aggregator aggregator(query.program, limit, query.budget);
    query.Run(query.PlanFor(query.NeedOfTotals(limit), query.program.offset + limit), aggregator);
    aggregator.Write(result, CancelCheck());
  }
  return ToResult(args, query.scratch, result);
}

// Takes the buffer of a record, and where it starts and ends. Gives its selected columns.
Napi::Value ProjectRecord(Context& context, const Args& args) {
  Query query(context, args);
  const Bytes all = ToBytes(args[1]);
  const size_t start = ToSize(args[2]), end = ToSize(args[3]);
  if (start > end || end > all.size()) RefuseCall("record");
  Buffer result;
  Project(query.program, query.executor, {{}, ValueOf(all.substr(start, end - start))}, result);
  return ToResult(args, query.scratch, result);
}

// As a Sorter writes them.
Buffer MatchingKeys(Query& query, size_t limit) {
  const Sorter::Options options{limit, query.program.offset, false,
                                query.StartAfter(query.program.after)};
  Sorter sorter(query.range, query.program, options, query.budget);
  query.Sort(sorter, options);
  Buffer keys;
  sorter.Write(keys, CancelCheck());
  return keys;
}

Napi::Value ListMatches(Context& context, const Args& args) {
  Query query(context, args);
  return ToBuffer(args.Env(), MatchingKeys(query, ToSize(args[1])).bytes());
}

// Finds all first, so that a malformed record leaves nothing deleted.
Napi::Value DeleteMatches(Context& context, const Args& args) {
  Query query(context, args);
  IndexedTable table(query.txn, query.scratch.db);
  const Buffer keys = MatchingKeys(query, ToSize(args[1]));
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

// Takes a limit, the threads for this query and for all, a token, and what to give. A count is of
// all matches, whatever the program's position and offset.
Napi::Value StartQuery(Context& context, const Args& args) {
  Query query(context, args);
  const size_t limit = ToSize(args[1]), offset = query.program.offset;
  const auto outcome = static_cast<Outcome>(ToSize(args[5]));
  BackgroundQuery::Options options = ThreadOptions(context, args);
  options.joined = query.joined;
  // The threads outlive the program's words.
  const auto after = std::make_shared<const std::string>(
      outcome == Outcome::kCount ? Bytes() : query.program.after);
  const std::optional<Position> position = query.StartAfter(*after);
  PlanRequest request{PlanRequest::kRowsInOrder, offset + limit, position ? &*position : nullptr};
  if (outcome == Outcome::kCount) {
    request.need = PlanRequest::kCount;
    options.make_sink = [](const ScanRange&, const Program&, MemoryBudget&) {
      return std::make_unique<Counter>(kNoLimit);
    };
  } else if (outcome == Outcome::kTotals) {
    // Which rows are the first few is known only to a thread that has seen all before them.
    if ((request.need = query.NeedOfTotals(limit)) != PlanRequest::kTotals) options.threads = 1;
    options.make_sink = [limit](const ScanRange&, const Program& program, MemoryBudget& budget) {
      return std::make_unique<Aggregator>(program, limit, budget);
    };
  } else {
    const char* const map = outcome == Outcome::kKeys ? nullptr : query.map();
    const bool has_scores = query.program.search && outcome == Outcome::kEntries;
    options.make_sink =
        [sorting = Sorter::Options{limit, offset, true, position, map, SIZE_MAX, has_scores},
         after](const ScanRange& range, const Program& program, MemoryBudget& budget) {
          return std::make_unique<Sorter>(range, program, sorting, budget);
        };
  }
  options.make_sources = [&](const ScanRange& range, const Program& program) {
    return query.PlanFor(range, program, request).sources;
  };
  query.txn.background = std::make_shared<BackgroundQuery>(query.range, query.words.data,
                                                           query.words.size, std::move(options));
  return {};
}

// As startQuery, with a list of keys to prefetch in place of what to give.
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

// Takes a limit, how many rows a loop's first call would ask for, and whether it is an aggregate.
// Gives what lib/store/read/explain.ts puts into words.
Napi::Value Explain(Context& context, const Args& args) {
  Query query(context, args);
  const size_t offset = query.program.offset, limit = ToSize(args[1]);
  const auto need =
      args[3].As<Napi::Boolean>() ? query.NeedOfTotals(limit) : PlanRequest::kRowsInOrder;
  const Plan plan =
      query.PlanFor(query.range, query.program,
                    {need, offset + ToSize(args[2]), nullptr, nullptr, offset + limit});
  Napi::Object result = Napi::Object::New(args.Env());
  Napi::Array indexes = Napi::Array::New(args.Env());
  for (const Bytes name : plan.indexes) indexes.Set(indexes.Length(), std::string(name));
  result.Set("indexes", indexes);
  result.Set("hasOrder", plan.has_query_order);
  if (!plan.scan) return result;
  const SegmentCounts segments = plan.scan->CountSegments();
  result.Set("covers", plan.scan->covers());
  result.Set("total", segments.total);
  result.Set("skipped", segments.skipped);
  return result;
}

// Takes a text, what a person has typed, and whether that ends in a prefix.
Napi::Value Highlights(Context&, const Args& args) {
  const std::vector<size_t> offsets =
      FindHighlights(ToBytes(args[0]), ParsePhrases(ToBytes(args[1]), args[2].As<Napi::Boolean>()));
  Napi::Array list = Napi::Array::New(args.Env(), offsets.size());
  for (uint32_t i = 0; i < offsets.size(); i++) list.Set(i, offsets[i]);
  return list;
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
  exports.Add<AsQuery<ProjectRecord>>("project");
  exports.Add<AsQuery<ListMatches>>("listMatches");
  exports.Add<AsQuery<DeleteMatches>>("deleteMatches");
  exports.Add<AsQuery<StartQuery>>("startQuery");
  exports.Add<AsQuery<StartPrefetch>>("startPrefetch");
  exports.Add<Highlights>("highlights");
  exports.Add<AsQuery<FinishQuery>>("finishQuery");
}

}  // namespace lmview
