// The query that a call has been given: its program, and the range in the scratch buffer.
#ifndef LMVIEW_BINDING_STAGED_QUERY_H_
#define LMVIEW_BINDING_STAGED_QUERY_H_

#include "binding/context.h"
#include "binding/staged.h"
#include "index/planner.h"

namespace lmview {

struct Query {
  Query(Context& context, const Napi::CallbackInfo& args)
      : scratch(context.scratch()),
        txn(context.txn()),
        words(args[0]),
        extent(StagedExtent(txn, scratch)),
        program(Loaded(context.workbench, words).program()),
        workbench(context.workbench) {}

  static const Workbench& Loaded(Workbench& workbench, const Span<uint32_t>& words) {
    workbench.Load(words.data, words.size);
    return workbench;
  }

  Plan PlanFor(const Extent& rows, const Program& parsed, const Demand& demand) {
    Plan plan = PlanQuery(txn, rows, parsed, demand);
    if (plan.has_stale_index) scratch.stale_index = true;
    return plan;
  }

  Plan PlanFor(size_t rows, bool sorts = false, const Position* after = nullptr) {
    return PlanFor(extent, program, {rows, sorts && !program.sorts.empty(), after});
  }

  void Run(const Plan& plan, Collector& collector) {
    if (plan.in_key_order && plan.in_key_order->Collect(page(), collector)) return;
    Collect(extent, txn.cursor, page(), collector);
    txn.cursor.Forget();
  }

  // An index that has the order gives a first page of `page_size` rows. Any other way gives all.
  void Sort(std::optional<Sorter>& sorter, const Sorter::Options& options, size_t page_size) {
    Sorter::Options first = options;
    first.pages = page_size < options.limit;
    first.limit = std::min(page_size, options.limit);
    const Plan plan = PlanFor(first.limit, true, options.after ? &*options.after : nullptr);
    if (plan.in_index_order &&
        plan.in_index_order->Collect(page(), sorter.emplace(extent, program, first)))
      return;
    Run(plan, sorter.emplace(extent, program, options));
  }

  Page& page() { return workbench.page(); }
  const char* map() const { return txn.writing() ? nullptr : txn.map().map.base; }

  Scratch& scratch;
  Txn& txn;
  const Span<uint32_t> words;
  Extent extent;
  const Program& program;
  Workbench& workbench;
};

}  // namespace lmview

#endif
