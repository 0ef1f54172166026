#include "exec/sink.h"

#include "base/errors.h"

namespace lmview {

std::string ToHex(Bytes bytes) {
  std::string hex;
  for (const unsigned char byte : bytes) {
    for (const int digit : {byte >> 4, byte & 15}) hex += "0123456789abcdef"[digit];
  }
  return hex;
}

void RefuseRecord(const RecordFault& fault) {
  Refuse("ERR_MALFORMED_MESSAGE",
         std::to_string(fault.offset) + ' ' + ToHex(fault.key) + ' ' + fault.reason);
}

Shortcut::State Shortcut::Advance(Page& page, Collector& collector) {
  if (!keeps_key_order()) collector.ExpectAnyOrder();
  Row rows[Walk::kMaxRows];
  const size_t count = NextRows(rows, collector.Wanted());
  if (count == 0) return state_;
  page.Load(rows, count);
  if (!collector.Take(page, rows, order_)) state_ = kEnded;
  order_ += count;
  return state_;
}

bool Shortcut::Collect(Page& page, Collector& collector) {
  while (Advance(page, collector) == kGoing) continue;
  if (state_ == kEnded) collector.Seal(CancelCheck());
  return state_ == kEnded;
}

void Collect(const ScanRange& range, Cursor& cursor, Page& page, Collector& collector) {
  Walk walk(range, cursor);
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
