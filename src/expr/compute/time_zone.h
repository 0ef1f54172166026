// A time zone, as the table that lib/query/compile/time-zones.ts makes:
//
//   zone = (start:i64 offset:i32)*
//
// Each offset from UTC holds from its start until the next. The first also holds before its start.
// The table ends with the year 2129, and a later year is taken for one of the last that has the
// same calendar.
#ifndef LMVIEW_EXPR_COMPUTE_TIME_ZONE_H_
#define LMVIEW_EXPR_COMPUTE_TIME_ZONE_H_

#include "base/calendar.h"

namespace lmview {

class TimeZone {
 public:
  static bool IsWhole(Bytes table) { return !table.empty() && table.size() % kEntrySize == 0; }

  explicit TimeZone(Bytes table) : table_(table), size_(table.size() / kEntrySize) {}

  // What to add to a time to get the clock's reading.
  LMVIEW_INLINE int64_t OffsetAt(int64_t time) {
    if (time < period_start_ || time >= period_end_) Enter(time);
    return offset_;
  }

  // The offset that OffsetAt has just given holds at least from the first time up to the second.
  int64_t period_start() const { return period_start_; }
  int64_t period_end() const { return period_end_; }

  // The first time at which the clock reads this or more.
  int64_t FirstTimeAt(int64_t local) const {
    const int64_t shift = ShiftOf(local);
    local -= shift;
    for (size_t i = PeriodOf(local - kDay);; i++) {
      const int64_t time = std::max(local - OffsetOf(i), StartOf(i));
      if (time < StartOf(i + 1)) return time + shift;
    }
  }

 private:
  static constexpr size_t kEntrySize = 12;
  static constexpr int64_t kEndOfTable = FirstDayOf(2129) * kDay;
  static constexpr int64_t kForever = int64_t{1} << 62;

  int64_t OffsetOf(size_t period) const { return Load<int32_t>(&table_[period * kEntrySize + 8]); }
  int64_t StartOf(size_t period) const {
    if (period == 0 || period >= size_) return period == 0 ? -kForever : kForever;
    return std::clamp(Load<int64_t>(&table_[period * kEntrySize]), -kForever, kForever);
  }

  size_t PeriodOf(int64_t time) const {
    size_t low = 0;
    for (size_t count = size_; count > 1; count -= count / 2)
      low += StartOf(low + count / 2) <= time ? count / 2 : 0;
    return low;
  }

  // How far a time lies past the one in the table that stands for it.
  int64_t ShiftOf(int64_t time) const {
    if (time < kEndOfTable || size_ == 1) return 0;
    const int64_t year = Date::Of(time / kDay).year, first_day = FirstDayOf(year);
    int64_t like = 2128;
    while (IsLeapYear(like) != IsLeapYear(year) || (first_day - FirstDayOf(like)) % 7 != 0) like--;
    return (first_day - FirstDayOf(like)) * kDay;
  }

  void Enter(int64_t time) {
    const int64_t shift = ShiftOf(time);
    const size_t period = PeriodOf(time - shift);
    offset_ = OffsetOf(period);
    period_start_ = StartOf(period) + shift;
    period_end_ = size_ == 1 ? kForever : std::min(StartOf(period + 1), kEndOfTable);
  }

  const Bytes table_;
  const size_t size_;
  // Of the last time that was asked for. Past the table, the end is before it, so each is looked
  // up.
  int64_t period_start_ = 0;
  int64_t period_end_ = 0;
  int64_t offset_ = 0;
};

}  // namespace lmview

#endif
