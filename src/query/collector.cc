#include "query/collector.h"

namespace lmview {

void Collect(const Extent& extent, Cursor& cursor, Page& page, Collector& collector) {
  Walk walk(extent, cursor);
  Row rows[Walk::kMaxRows];
  uint64_t order = 0;
  for (size_t count; (count = walk.NextRows(rows, order ? Walk::kMaxRows : kFirstRows)) > 0;) {
    page.Load(rows, count);
    if (!collector.Take(page, rows, order)) break;
    order += count;
  }
  collector.Seal(CancelCheck());
}

bool Counter::Take(Page& page, const Row* rows, uint64_t order) {
  if (page.AllMatch()) return (count_ = std::min(limit_, count_ + page.size())) < limit_;
  return count_ < limit_ &&
         ForEachMatch(page, rows, order, [this](size_t) { return ++count_ < limit_; });
}

void Counter::Merge(Collector& other, CancelCheck) {
  count_ = std::min(limit_, count_ + static_cast<Counter&>(other).count_);
}

}  // namespace lmview
