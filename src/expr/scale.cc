#include "expr/scale.h"

#include "base/calendar.h"
#include "expr/json_value.h"

namespace lmview {
namespace {

constexpr Bytes kDatePattern = "0000-00-00T00:00:00.000Z";
constexpr int64_t kFirstMilli = FirstDayOf(0) * kDay, kLastMilli = FirstDayOf(10'000) * kDay - 1;
constexpr int64_t kNanosPerSecond = 1'000'000'000;

// Seconds and nanoseconds, big-endian, with their sign bits flipped.
LMVIEW_INLINE Bytes WriteTime(int64_t time, char* out) {
  const int64_t rest = time % kNanosPerSecond, before = rest < 0;
  const auto seconds = static_cast<uint64_t>(time / kNanosPerSecond - before);
  const auto nanos = static_cast<uint64_t>(rest + before * kNanosPerSecond);
  const uint64_t words[] = {SwapBytes(seconds ^ kSignBit), SwapBytes(nanos << 32 ^ kSignBit)};
  std::memcpy(out, words, Scale::kTimeSize);
  return {out, Scale::kTimeSize};
}

void WriteDateText(int64_t time, char* out) {
  const int64_t day = FloorDivide(time, kDay), in_day = time - day * kDay;
  const Date date = Date::Of(day);
  std::copy(kDatePattern.begin(), kDatePattern.end(), out);
  // `last` is the place of its last digit.
  const auto put = [out](int64_t number, size_t last) {
    for (char* digit = out + last; number > 0; number /= 10)
      digit--[0] = static_cast<char>('0' + number % 10);
  };
  put(date.year, 3), put(date.month, 6), put(date.day, 9);
  put(in_day / kHour, 12), put(in_day / kMinute % 60, 15), put(in_day / 1000 % 60, 18),
      put(in_day % 1000, 22);
}

}  // namespace

Value Scale::ValueOf(uint64_t integer, Scratch& scratch) const {
  switch (unit) {
    case kInteger:
      return {true, integer, {}};
    case kOrdinal:
      return {true, DoubleFromOrdinal(integer), {}};
    case kDecimal:
      return ValueOfReal(SmallToDouble(integer) / divisor());
    case kTime:
      return {true, 0, WriteTime(static_cast<int64_t>(integer), scratch)};
    case kJsonOrdinal:
      return {true, 0, WriteJsonOrdinal(integer, scratch)};
    case kJsonDecimal:
      return {true, 0, WriteJsonNumber(SmallToDouble(integer) / divisor(), scratch)};
    case kDateText:
      scratch[0] = kTextTag;
      WriteDateText(std::clamp(static_cast<int64_t>(integer), kFirstMilli, kLastMilli),
                    scratch + 1);
      return {true, 0, {scratch + 1 - digits, kDateTextSize + digits}};
    default:
      return {true, 0, WriteJsonOrdinal(integer, scratch).substr(kJsonNumberSize - digits)};
  }
}

std::optional<int64_t> NanosOf(Bytes timestamp) {
  if (timestamp.size() != Scale::kTimeSize) return {};
  const auto seconds = static_cast<int64_t>(SwapBytes(Load<uint64_t>(timestamp.data())) ^ kSignBit);
  const auto nanos =
      static_cast<int32_t>(SwapBytes(Load<uint64_t>(timestamp.data() + 4)) ^ 1u << 31);
  constexpr int64_t kMaxSeconds = INT64_MAX / kNanosPerSecond - 1;
  if (seconds < -kMaxSeconds || seconds > kMaxSeconds || nanos < 0 || nanos >= kNanosPerSecond)
    return {};
  return seconds * kNanosPerSecond + nanos;
}

std::optional<int64_t> MillisOf(Bytes text) {
  if (text.size() != kDatePattern.size()) return {};
  bool fits = true;
  for (size_t i = 0; i < kDatePattern.size(); i++)
    fits &=
        static_cast<unsigned char>(text[i] - kDatePattern[i]) <= (kDatePattern[i] == '0' ? 9 : 0);
  if (!fits) return {};
  const auto pair = [text](size_t at) { return 10 * (text[at] - '0') + (text[at + 1] - '0'); };
  const Date date{100 * pair(0) + pair(2), pair(5), pair(8)};
  if (date.month < 1 || date.month > 12 || date.day < 1 || pair(11) > 23 || pair(14) > 59 ||
      pair(17) > 59 ||
      date.day >
          DaysBeforeMonth(date.year, date.month + 1) - DaysBeforeMonth(date.year, date.month)) {
    return {};
  }
  return date.ToDay() * kDay + pair(11) * kHour + pair(14) * kMinute + pair(17) * 1000 +
         10 * pair(20) + (text[22] - '0');
}

}  // namespace lmview
