// The query that a call has been given: its program, and the range in the scratch buffer.
#ifndef LMVIEW_BINDING_RUNTIME_STAGED_QUERY_H_
#define LMVIEW_BINDING_RUNTIME_STAGED_QUERY_H_

#include "binding/runtime/context.h"
#include "binding/runtime/staged.h"
#include "plan/planner.h"

namespace lmview {

struct Query {
  Query(Context& context, const Napi::CallbackInfo& args)
      : scratch(context.scratch()),
        txn(context.txn()),
        words(args[0]),
        range(StagedRange(txn, scratch)),
        program(context.programs.Load(words.data, words.size)),
        executor(context.programs.executor()) {}

  Plan PlanFor(const ScanRange& rows, const Program& parsed, const PlanRequest& request) {
    Plan plan = PlanQuery(txn, rows, parsed, request);
    txn.cursor.Forget();
    if (plan.has_stale_index) scratch.stale_index = true;
    return plan;
  }

  // For this thread.
  Plan PlanFor(PlanRequest::Need need, size_t rows, const Position* after = nullptr) {
    return PlanFor(range, program, {need, rows, after, &txn.cursor});
  }

  void Run(const Plan& plan, ResultSink& sink) {
    executor.RunFirst(plan.sources, sink, GrowingPace(sink));
    txn.cursor.Forget();
    sink.Seal(CancelCheck());
  }

  const char* map() const { return txn.writing() ? nullptr : txn.map().map.base; }

  Scratch& scratch;
  Txn& txn;
  const Span<uint32_t> words;
  ScanRange range;
  const Program& program;
  Executor& executor;
};

}  // namespace lmview

#endif
