#include "query/collector.h"

namespace lmview {

void Collect(const Extent& extent, Cursor& cursor, const Program& program, Collector& collector) {
  Evaluator evaluator(program);
  Walk walk(extent, cursor);
  Row rows[Walk::kMaxRows];
  uint64_t order = 0;
  for (size_t count; (count = walk.NextRows(rows, order ? Walk::kMaxRows : kFirstRows)) > 0;) {
    if (!collector.Take(evaluator, rows, count, order)) break;
    order += count;
  }
  collector.Seal(CancelCheck());
}

bool Counter::Take(Evaluator& evaluator, const Row* rows, size_t count, uint64_t order) {
  return count_ < limit_ &&
         ForEachMatch(evaluator, rows, count, order, [this](size_t) { return ++count_ < limit_; });
}

void Counter::Merge(Collector& other, CancelCheck) {
  count_ = std::min(limit_, count_ + static_cast<Counter&>(other).count_);
}

}  // namespace lmview
