// Calls that run a query over the range in the scratch buffer. Each takes its program first.
#include "binding/context.h"
#include "binding/row_sink.h"
#include "binding/staged.h"
#include "query/grouper.h"
#include "query/parallel.h"
#include "query/sorter.h"
#include "store/table.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

// A loop may leave early, so a batch that has a row does not look much further for more.
constexpr size_t kMaxRowsPastMatch = 2048;

struct Query {
  Query(Context& context, const Args& args)
      : scratch(context.scratch()),
        txn(context.txn()),
        words(args[0]),
        extent(StagedExtent(txn, scratch)),
        program(Loaded(context.workbench, words).program()),
        page(context.workbench.page()) {}

  static const Workbench& Loaded(Workbench& workbench, const Span<uint32_t>& words) {
    workbench.Load(words.data, words.size);
    return workbench;
  }

  void Run(Collector& collector) {
    Collect(extent, txn.cursor, page, collector);
    txn.cursor.Forget();
  }

  const char* map() const { return txn.writing() ? nullptr : txn.map().map.base; }

  Scratch& scratch;
  Txn& txn;
  const Span<uint32_t> words;
  Extent extent;
  const Program& program;
  Page& page;
};

// JS words the error, since it has the key's codec.
[[noreturn]] void RefuseRecord(const RecordFault& fault) {
  std::string detail = std::to_string(fault.offset) + ' ';
  for (const unsigned char byte : fault.key) {
    for (const int digit : {byte >> 4, byte & 15}) detail += "0123456789abcdef"[digit];
  }
  Refuse("ERR_MALFORMED_MESSAGE", detail + ' ' + fault.reason);
}

template <Napi::Value (*Call)(Context&, const Args&)>
Napi::Value AsQuery(Context& context, const Args& args) {
  const std::unique_ptr<Workbench, void (*)(Workbench*)> tidy(
      &context.workbench, [](Workbench* used) { used->Tidy(); });
  try {
    return Call(context, args);
  } catch (const RecordFault& fault) {
    RefuseRecord(fault);
  }
}

Napi::Value ToNumber(const Args& args, size_t number) {
  return Napi::Number::New(args.Env(), static_cast<double>(number));
}

Napi::Value ToBuffer(const Args& args, Bytes bytes) {
  return Napi::Buffer<char>::Copy(args.Env(), bytes.data(), bytes.size());
}

size_t WantedRows(const Scratch& scratch, const Span<RowPlace>& places) {
  const size_t wanted = std::min<size_t>(places.size, static_cast<uint32_t>(scratch.count));
  if (wanted == 0) RefuseCall("row count");
  return wanted;
}

// As scan, for the rows that match.
Napi::Value Filter(Context& context, const Args& args) {
  Query query(context, args);
  Scratch& scratch = query.scratch;
  const Span<RowPlace> places(args[1], napi_int32_array);
  const size_t wanted = WantedRows(scratch, places);
  RowSink sink(query.txn, scratch);
  if (HasLostPosition(query.txn, scratch, query.extent.db)) return {};
  Page& page = query.page;
  Walk walk(query.extent, query.txn.cursor, scratch.flags & kContinue);
  size_t count = 0, past_match = 0;
  try {
    Row rows[Walk::kMaxRows];
    size_t found = walk.NextRows(rows, kFirstRows);
    for (; found > 0; found = walk.NextRows(rows, Walk::kMaxRows)) {
      page.Load(rows, found);
      const bool wants_more = ForEachMatch(page, rows, 0, [&](size_t i) {
        sink.Add(rows[i], places.data[count++]);
        if (count < wanted && !sink.full()) return true;
        walk.GiveBack(found - i - 1);
        return false;
      });
      if (!wants_more || (count > 0 && (past_match += found) > kMaxRowsPastMatch)) break;
    }
    scratch.done = walk.ended();
  } catch (const RecordFault&) {
    // The rows before it come first. The next batch seeks, and meets it again.
    query.txn.cursor.Forget();
    if (count == 0) throw;
    scratch.done = false;
  }
  scratch.count = static_cast<int32_t>(count);
  return {};
}

// Takes a table of rows and a limit. Fills the table if that has room for all, and otherwise gives
// a list for fetchRows.
Napi::Value Sort(Context& context, const Args& args) {
  Query query(context, args);
  const Span<RowPlace> places(args[1], napi_int32_array);
  Sorter sorter(query.extent, query.program, {ToSize(args[2]), false, {}, query.map()});
  query.Run(sorter);
  RowSink sink(query.txn, query.scratch);
  if (sink.copies() || sorter.size() > places.size) {
    Buffer list;
    sorter.Write(list, CancelCheck());
    return ToBuffer(args, list.bytes());
  }
  for (size_t i = 0; i < sorter.size(); i++) sink.Add(sorter.row(i), places.data[i]);
  query.scratch.count = static_cast<int32_t>(sorter.size());
  query.scratch.done = true;
  return {};
}

// Whether a listed entry is still there, and still matches. Gives it its stored bytes.
bool Refresh(Query& query, Page& page, Row& row) {
  Extent one = query.extent;
  one.range = {row.key, row.value, row.key};
  const Row listed = row;
  if (!Walk(one, query.txn.cursor).Next(row) || one.Compare(row, listed) != 0) return false;
  page.Load(&row, 1);
  return !ForEachMatch(page, &row, 0, [](size_t) { return false; });
}

// Takes a table of rows, a list and a place in it. Fills the table, and gives the next place.
Napi::Value FetchRows(Context& context, const Args& args) {
  Query query(context, args);
  const Span<RowPlace> places(args[1], napi_int32_array);
  const Span<char> bytes(args[2], napi_uint8_array);
  RowList list({bytes.data, bytes.size}, ToSize(args[3]));
  const size_t wanted = WantedRows(query.scratch, places);
  RowSink sink(query.txn, query.scratch);
  Page& page = query.page;
  size_t count = 0;
  while (count < wanted && !sink.full() && !list.ended()) {
    Row row =
        query.map() ? list.TakeFrom(query.map(), lmv_txn_bytes(query.txn.mdb())) : list.TakeKey();
    if (query.map() || Refresh(query, page, row)) sink.Add(row, places.data[count++]);
  }
  query.scratch.count = static_cast<int32_t>(count);
  query.scratch.done = list.ended();
  return ToNumber(args, list.at());
}

Napi::Value CountMatches(Context& context, const Args& args) {
  Counter counter(ToSize(args[1]));
  Query(context, args).Run(counter);
  return ToNumber(args, counter.count());
}

// A result that fits goes to Scratch::value, which saves making a buffer.
Napi::Value Aggregate(Context& context, const Args& args) {
  Query query(context, args);
  Grouper grouper(query.program, ToSize(args[1]));
  query.Run(grouper);
  Buffer result;
  grouper.Write(result, CancelCheck());
  if (result.size() > sizeof query.scratch.value) return ToBuffer(args, result.bytes());
  std::memcpy(query.scratch.value, result.data(), result.size());
  return {};
}

// Finds all first, so that a malformed record leaves nothing deleted.
Napi::Value DeleteMatches(Context& context, const Args& args) {
  Query query(context, args);
  Table table(query.txn, query.scratch.db);
  Buffer keys;
  {
    Sorter sorter(query.extent, query.program, {ToSize(args[1]), false, {}, nullptr});
    query.Run(sorter);
    sorter.Write(keys, CancelCheck());
  }
  size_t deleted = 0;
  for (RowList list(keys.bytes(), sizeof(uint32_t)); !list.ended();) {
    deleted += table.Delete(list.TakeKey());
  }
  return ToNumber(args, deleted);
}

// The position's bytes come from a user, so they must be fit for LMDB's comparators.
Position CheckedPosition(const Query& query, Bytes bytes) {
  const Db db = query.extent.db;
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

// Takes a limit, the threads for this query and for all, a token, and for a find the position to
// start after, which may be empty.
Napi::Value StartQuery(Context& context, const Args& args) {
  Query query(context, args);
  if (query.txn.writing()) RefuseCall("transaction for other threads");
  const size_t limit = ToSize(args[1]);
  BackgroundQuery::Options options;
  options.threads = std::max(args[2].As<Napi::Number>().Uint32Value(), 1u);
  options.pool_threads = std::max(args[3].As<Napi::Number>().Uint32Value(), 1u);
  options.on_done = [notifier = context.notifier, token = args[4].As<Napi::Number>().Int32Value()] {
    notifier->Post(token);
  };
  if (args[5].IsUndefined()) {
    // Which rows are the first few is known only to a thread that has seen all before them.
    if (limit < kNoLimit) options.threads = 1;
    options.make_collector = [limit](const Extent&, const Program& program) {
      return std::make_unique<Grouper>(program, limit);
    };
  } else {
    const Span<char> given(args[5], napi_uint8_array);
    const auto after = std::make_shared<const std::string>(Bytes(given.data, given.size));
    Sorter::Options sorting{limit, true, {}, query.map()};
    if (!after->empty()) sorting.after = CheckedPosition(query, *after);
    if (sorting.after && query.program.sorts.empty()) query.extent.StartAfter(sorting.after->entry);
    options.make_collector = [sorting, after](const Extent& extent, const Program& program) {
      return std::make_unique<Sorter>(extent, program, sorting);
    };
  }
  query.txn.background = std::make_shared<BackgroundQuery>(query.extent, query.words.data,
                                                           query.words.size, std::move(options));
  return {};
}

Napi::Value FinishQuery(Context& context, const Args& args) {
  Txn& txn = context.txn();
  const auto query = std::static_pointer_cast<BackgroundQuery>(std::move(txn.background));
  txn.background.reset();
  if (!query) RefuseCall("query");
  txn.CheckUnchanged();
  return ToBuffer(args, query->Result());
}

}  // namespace

void AddQueryCalls(Exports& exports) {
  exports.Add<AsQuery<Filter>>("filter");
  exports.Add<AsQuery<Sort>>("sort");
  exports.Add<AsQuery<FetchRows>>("fetchRows");
  exports.Add<AsQuery<CountMatches>>("countMatches");
  exports.Add<AsQuery<Aggregate>>("aggregate");
  exports.Add<AsQuery<DeleteMatches>>("deleteMatches");
  exports.Add<AsQuery<StartQuery>>("startQuery");
  exports.Add<AsQuery<FinishQuery>>("finishQuery");
}

}  // namespace lmview
