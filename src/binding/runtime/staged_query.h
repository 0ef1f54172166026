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
        program(Loaded(context.programs, words).program()),
        programs(context.programs) {}

  static const ProgramCache& Loaded(ProgramCache& programs, const Span<uint32_t>& words) {
    programs.Load(words.data, words.size);
    return programs;
  }

  Plan PlanFor(const ScanRange& rows, const Program& parsed, const PlanRequest& request) {
    Plan plan = PlanQuery(txn, rows, parsed, request);
    if (plan.has_stale_index) scratch.stale_index = true;
    return plan;
  }

  Plan PlanFor(size_t rows, bool sorts = false, const Position* after = nullptr) {
    return PlanFor(range, program, {rows, sorts && !program.sorts.empty(), after});
  }

  void Run(const Plan& plan, Collector& collector) {
    if (plan.in_key_order && plan.in_key_order->Collect(page(), collector)) return;
    Collect(range, txn.cursor, page(), collector);
    txn.cursor.Forget();
  }

  // An index that has the order gives a first page of `page_size` rows. Any other way gives all.
  void Sort(std::optional<Sorter>& sorter, const Sorter::Options& options, size_t page_size) {
    Sorter::Options first = options;
    first.pages = page_size < options.limit;
    first.limit = std::min(page_size, options.limit);
    const Plan plan = PlanFor(first.limit, true, options.after ? &*options.after : nullptr);
    if (plan.in_index_order &&
        plan.in_index_order->Collect(page(), sorter.emplace(range, program, first)))
      return;
    Run(plan, sorter.emplace(range, program, options));
  }

  Page& page() { return programs.page(); }
  const char* map() const { return txn.writing() ? nullptr : txn.map().map.base; }

  Scratch& scratch;
  Txn& txn;
  const Span<uint32_t> words;
  ScanRange range;
  const Program& program;
  ProgramCache& programs;
};

}  // namespace lmview

#endif
