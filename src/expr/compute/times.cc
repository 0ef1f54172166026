// The functions of times.
#include <optional>
#include <utility>

#include "expr/compute/time_zone.h"
#include "expr/functions.h"

namespace lmview {
namespace {

using Time = std::optional<int64_t>;

// The range of a JS Date.
constexpr int64_t kLastTime = 100'000'000 * kDay;

bool IsInRange(int64_t time) { return time >= -kLastTime && time <= kLastTime; }

class TimeText {
 public:
  explicit TimeText(Bytes text) : rest_(text) {}

  // RFC 3339. A leap second counts as the second before it.
  Time Parse() {
    Date date{Number(4, 0, 9999), Number(2, 1, 12, "-"), Number(2, 1, 31, "-")};
    int64_t time = Number(2, 0, 23, "Tt ") * kHour;
    time += Number(2, 0, 59, ":") * kMinute;
    time += std::min(Number(2, 0, 60, ":"), 59) * 1000;
    if (Skip(".")) {
      int weight = 100;
      do {
        time += Number(1, 0, 9) * weight;
        weight /= 10;
      } while (!rest_.empty() && IsDigit(rest_[0]));
    }
    if (!Skip("Zz")) {
      const int sign = StartsWith(rest_, "-") ? -1 : 1;
      time -= sign * Number(2, 0, 23, "+-") * kHour;
      time -= sign * Number(2, 0, 59, ":") * kMinute;
    }
    const int64_t days_in_month =
        DaysBeforeMonth(date.year, date.month + 1) - DaysBeforeMonth(date.year, date.month);
    return ok_ && rest_.empty() && date.day <= days_in_month ? Time(date.ToDay() * kDay + time)
                                                             : Time();
  }

 private:
  static bool IsDigit(char each) { return each >= '0' && each <= '9'; }

  bool Skip(Bytes one_of) {
    const bool is_next = !rest_.empty() && std::count(one_of.begin(), one_of.end(), rest_[0]) > 0;
    rest_.remove_prefix(is_next);
    return is_next;
  }

  // Takes one of the separators, if there are any, and then so many digits.
  int Number(size_t digits, int least, int most, Bytes separators = {}) {
    ok_ = ok_ && (separators.empty() || Skip(separators)) && rest_.size() >= digits;
    int number = 0;
    for (; ok_ && digits > 0; digits--, rest_.remove_prefix(1)) {
      ok_ = IsDigit(rest_[0]);
      number = 10 * number + (rest_[0] - '0');
    }
    ok_ = ok_ && number >= least && number <= most;
    return ok_ ? number : least;
  }

  Bytes rest_;
  bool ok_ = true;
};

LMVIEW_INLINE Time TimeOf(Domain domain, const Value& value, int64_t unit) {
  if (domain == Domain::kDouble) {
    const double time = std::floor(BitCast<double>(value.bits) * static_cast<double>(unit));
    return std::abs(time) <= kLastTime ? Time(static_cast<int64_t>(time)) : Time();
  }
  if (IsNumeric(domain)) {
    const auto units = static_cast<int64_t>(value.bits);
    return IsInRange(units) && (units >= 0 || domain == Domain::kSigned) ? Time(units * unit)
                                                                         : Time();
  }
  if (IsText(domain)) return TimeText(value.bytes).Parse();
  // A Timestamp: seconds and nanoseconds, big-endian, with their sign bits flipped.
  if (value.bytes.size() != 12) return {};
  const auto seconds =
      static_cast<int64_t>(SwapBytes(Load<uint64_t>(value.bytes.data())) ^ kSignBit);
  const auto nanos =
      static_cast<int32_t>(SwapBytes(Load<uint64_t>(value.bytes.data() + 4)) ^ 1u << 31);
  return IsInRange(seconds) ? Time(seconds * 1000 + FloorDivide(nanos, 1'000'000)) : Time();
}

int64_t FirstDayOfUnit(TimeUnit unit, int64_t day) {
  if (unit == TimeUnit::kDay) return day;
  if (unit == TimeUnit::kWeek) return day - WeekdayOf(day);
  const Date date = Date::Of(day);
  const int months = unit == TimeUnit::kMonth ? 1 : unit == TimeUnit::kQuarter ? 3 : 12;
  return Date{date.year, date.month - (date.month - 1) % months, 1}.ToDay();
}

int64_t PartOfDay(TimePart part, int64_t day) {
  if (part == TimePart::kWeekday) return WeekdayOf(day) + 1;
  const Date date = Date::Of(day);
  return part == TimePart::kDay ? date.day : part == TimePart::kMonth ? date.month : date.year;
}

// `result_of` takes each time that is set. A result past Date's range is unset.
template <typename ResultOf>
LMVIEW_INLINE void MapTimes(const Vector& a, const Selection& rows, Vector& out,
                            ResultOf result_of) {
  const uint8_t* const has_time = a.is_set();
  uint8_t* const is_set = out.is_set();
  uint64_t* const bits = out.bits();
  for (const size_t row : rows) {
    const Time result = has_time[row] ? result_of(row) : Time();
    is_set[row] = result && IsInRange(*result);
    bits[row] = static_cast<uint64_t>(result.value_or(0));
  }
}

}  // namespace

void ComputeTimes(const Call& call, const Vector& a, const Selection& rows, Vector& out) {
  const uint64_t* const bits = a.bits();
  if (call.function == Function::kToTime && IsNumeric(a.domain())) {
    return MapTimes(a, rows, out, [bits, domain = a.domain(), unit = call.option](size_t row) {
      return TimeOf(domain, {true, bits[row], {}}, unit);
    });
  }
  if (call.function == Function::kToTime)
    return MapTimes(a, rows, out,
                    [&](size_t row) { return TimeOf(a.domain(), a[row], call.option); });

  TimeZone zone(call.detail);
  const auto unit = static_cast<TimeUnit>(call.option);
  const auto part = static_cast<TimePart>(call.option);
  const bool truncates = call.function == Function::kTruncate;
  // Rows of one day tend to come together.
  int64_t last_day = INT64_MIN, last_result = 0;
  MapTimes(a, rows, out, [&](size_t row) -> Time {
    const auto time = static_cast<int64_t>(bits[row]);
    if (!IsInRange(time)) return {};
    const int64_t local = time + zone.OffsetAt(time), day = FloorDivide(local, kDay),
                  in_day = local - day * kDay;
    if (truncates && unit <= TimeUnit::kHour) {
      const int64_t past = unit == TimeUnit::kMinute ? in_day % kMinute : in_day % kHour;
      return zone.HasHeldSince(time - past) ? time - past : zone.FirstTimeAt(local - past);
    }
    if (!truncates && part <= TimePart::kHour)
      return part == TimePart::kHour ? in_day / kHour : in_day % kHour / kMinute;
    if (std::exchange(last_day, day) == day) return last_result;
    return last_result = truncates ? zone.FirstTimeAt(FirstDayOfUnit(unit, day) * kDay)
                                   : PartOfDay(part, day);
  });
}

}  // namespace lmview
