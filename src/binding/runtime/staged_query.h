// The query that a call has been given: its program, and the range in the scratch buffer.
#ifndef LMVIEW_BINDING_RUNTIME_STAGED_QUERY_H_
#define LMVIEW_BINDING_RUNTIME_STAGED_QUERY_H_

#include "binding/runtime/context.h"
#include "binding/runtime/staged.h"
#include "exec/one_record.h"
#include "exec/search/record_words.h"
#include "plan/planner.h"

namespace lmview {

struct Query {
  Query(Context& context, const Napi::CallbackInfo& args)
      : scratch(context.scratch()),
        txn(context.txn()),
        words(args[0]),
        range(StagedRange(txn, scratch)),
        program(context.programs.Load(words.data, words.size)),
        executor(context.programs.executor()),
        budget(program.max_memory) {
    if (!program.joins.empty()) BindJoins();
  }

  void BindJoins() {
    joined.txn = txn.mdb();
    for (const Join& join : program.joins) {
      const Db db = joined.databases.emplace_back(txn.Bind(join.handle));
      const bool has_integers = db.flags & MDB_INTEGERKEY;
      if (db.has_duplicates() || (has_integers && join.form > KeyForm::kUint64))
        RefuseCall("database to join");
      uint64_t any_key = 0;
      txn.CheckKey(db, {join.form == KeyForm::kUint32 ? 4u : 8u, &any_key});
    }
    executor.SetJoined(joined);
  }

  // A position's bytes come from a user, so they must be fit for LMDB's comparators.
  Position CheckedPosition(Bytes bytes) const {
    const Db db = range.db;
    const auto position = Position::From(bytes);
    const size_t value_size = position ? position->entry.value.mv_size : 0;
    if (!position || position->entry.key.mv_size > kMaxStoredKeySize ||
        value_size > kMaxStoredKeySize || (value_size > 0) != db.has_duplicates()) {
      Refuse("ERR_INVALID_OPTION", "after is not what find() has given.");
    }
    txn.CheckKey(db, position->entry.key);
    if (db.has_duplicates())
      txn.CheckDuplicate(db, position->entry.key, position->entry.value, false);
    return *position;
  }

  // Starts the range after this position, if there is one. For a sorted query it gives the position
  // instead, which is the sorter's to apply.
  std::optional<Position> StartAfter(Bytes bytes) {
    if (bytes.empty()) return {};
    const Position position = CheckedPosition(bytes);
    if (!program.sorts.empty()) return position;
    range.StartAfter(position.entry);
    return {};
  }

  // An index that has the order gives a first page of `page_size` rows. Any other way gives all.
  void Sort(Sorter& sorter, const Sorter::Options& options) {
    const size_t rows = options.offset + std::min(options.limit, options.page_size);
    const Position* const after = options.after ? &*options.after : nullptr;
    Run(PlanFor(
            range, program,
            {PlanRequest::kRowsInOrder, rows, after, &txn.cursor, options.offset + options.limit}),
        sorter);
  }

  Plan PlanFor(const ScanRange& rows, const Program& parsed, const PlanRequest& request) {
    Plan plan = PlanQuery(txn, rows, parsed, request);
    txn.cursor.Forget();
    if (plan.has_stale_index) scratch.stale_index = true;
    return plan;
  }

  // For this thread.
  Plan PlanFor(PlanRequest::Need need, size_t rows) {
    return PlanFor(range, program, {need, rows, nullptr, &txn.cursor});
  }

  // What an aggregate of so many entries needs.
  PlanRequest::Need NeedOfTotals(size_t limit) const {
    return limit < kNoLimit || program.offset > 0 ? PlanRequest::kRows : PlanRequest::kTotals;
  }

  void Run(const Plan& plan, ResultSink& sink) {
    executor.RunFirst(plan.sources, sink, GrowingPace(sink));
    txn.cursor.Forget();
    sink.Seal(CancelCheck());
  }

  // Whether one record meets the condition and the search. Throws RecordFault.
  bool Matches(const Row& record) {
    if (program.where()) {
      Counter matches(1);
      OneRecord(record, OneRecord::kIsFiltered).RunInto(executor, matches);
      if (matches.count() == 0) return false;
    }
    if (!program.search) return true;
    const auto extractor = std::make_unique<WordExtractor>(*program.search->fields);
    return PhraseCounter(*program.search).Count(extractor->Read(record));
  }

  const char* map() const { return txn.writing() ? nullptr : txn.map().map.base; }

  Scratch& scratch;
  Txn& txn;
  const Span<uint32_t> words;
  ScanRange range;
  const Program& program;
  Executor& executor;
  MemoryBudget budget;
  JoinedDatabases joined;
};

// For each call that has a Query.
template <Napi::Value (*Call)(Context&, const Napi::CallbackInfo&)>
Napi::Value AsQuery(Context& context, const Napi::CallbackInfo& args) {
  const std::unique_ptr<ProgramCache, void (*)(ProgramCache*)> tidy(
      &context.programs, [](ProgramCache* used) { used->Tidy(); });
  try {
    return Call(context, args);
  } catch (const RecordFault& fault) {
    RefuseRecord(fault);
  }
}

}  // namespace lmview

#endif
