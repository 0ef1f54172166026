// The functions of times.
#include <optional>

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

// Truncates times, or takes a part of them. Those of one day or hour tend to come together, so it
// remembers for how long the last result holds.
class WallClock {
 public:
  explicit WallClock(const Call& call)
      : zone_(call.detail),
        truncates_(call.function == Function::kTruncate),
        option_(call.option),
        // Both enums start with the minute and the hour.
        tick_(option_ == 0   ? kMinute
              : option_ == 1 ? kHour
                             : kDay) {}

  LMVIEW_INLINE Time ResultAt(int64_t time) {
    if (time >= start_ && time < end_) return result_;
    return IsInRange(time) ? Time(Advance(time)) : Time();
  }

 private:
  int64_t Advance(int64_t time) {
    const int64_t local = time + zone_.OffsetAt(time), day = FloorDivide(local, kDay),
                  in_day = local - day * kDay;
    const int64_t past = tick_ == kMinute ? in_day % kMinute
                         : tick_ == kHour ? in_day % kHour
                                          : in_day;
    start_ = std::max({time - past, zone_.period_start(), -kLastTime});
    end_ = std::min({time - past + tick_, zone_.period_end(), kLastTime});
    if (tick_ == kDay) {
      return result_ =
                 truncates_
                     ? zone_.FirstTimeAt(FirstDayOfUnit(static_cast<TimeUnit>(option_), day) * kDay)
                     : PartOfDay(static_cast<TimePart>(option_), day);
    }
    if (!truncates_) return result_ = tick_ == kHour ? in_day / kHour : in_day % kHour / kMinute;
    const int64_t change = zone_.period_start();
    if (time - past >= change) return result_ = time - past;
    // The clocks have changed since. This hour began before that only if it was the same hour then.
    const int64_t began = local - past - zone_.OffsetAt(change - 1);
    return result_ = began < change && change <= began + tick_ ? began : change;
  }

  TimeZone zone_;
  const bool truncates_;
  const uint32_t option_;
  const int64_t tick_;  // The result changes no more often.
  int64_t start_ = 0;
  int64_t end_ = 0;
  int64_t result_ = 0;
};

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

Time ToTime(Domain domain, const Value& value, int64_t unit) { return TimeOf(domain, value, unit); }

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

  WallClock clock(call);
  MapTimes(a, rows, out,
           [&](size_t row) { return clock.ResultAt(static_cast<int64_t>(bits[row])); });
}

std::optional<Scale> ScaleOfTimes(const Call& call, const Dictionary& operand) {
  constexpr int64_t kNanosPerMilli = 1'000'000;
  const Scale& scale = operand.scale;
  const auto first = static_cast<int64_t>(scale.IntegerOf(operand.has_unset)),
             last = static_cast<int64_t>(scale.IntegerOf(operand.last_code));
  Scale times;
  if (scale.unit == Scale::kDateText && IsText(operand.domain))
    return Scale{Scale::kInteger, 0, scale.base, scale.step};
  if (scale.unit == Scale::kTime) {
    if (first % kNanosPerMilli != 0 || (first != last && scale.step % kNanosPerMilli != 0))
      return {};
    times.base = static_cast<uint64_t>(first / kNanosPerMilli);
    times.step = scale.step / kNanosPerMilli;
  } else if (operand.LargestIfSmall().value_or(UINT64_MAX) <= uint64_t{kLastTime} / call.option) {
    times.base = static_cast<uint64_t>(first * call.option);
    times.step = scale.step * call.option;
  } else {
    return {};
  }
  times.step = std::max<uint64_t>(times.step, 1);
  times.base -= operand.has_unset * times.step;
  return times;
}

}  // namespace lmview
