// The Gregorian calendar, for all years. Days count from 1 January 1970, and times in milliseconds.
#ifndef LMVIEW_BASE_CALENDAR_H_
#define LMVIEW_BASE_CALENDAR_H_

#include "base/bytes.h"

namespace lmview {

constexpr int64_t kMinute = 60'000, kHour = 60 * kMinute, kDay = 24 * kHour;

// Rounds down. `divisor` is positive.
constexpr int64_t FloorDivide(int64_t number, int64_t divisor) {
  return number / divisor - (number % divisor < 0);
}
constexpr int64_t FloorModulo(int64_t number, int64_t divisor) {
  return number - FloorDivide(number, divisor) * divisor;
}

constexpr bool IsLeapYear(int64_t year) {
  return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}
// 0 is Monday.
constexpr int64_t WeekdayOf(int64_t day) { return FloorModulo(day + 3, 7); }

constexpr int64_t FirstDayOf(int64_t year) {
  const int64_t past = year - 1;
  const int64_t leap_years = FloorDivide(past, 4) - FloorDivide(past, 100) + FloorDivide(past, 400);
  return 365 * (year - 1970) + leap_years - 477;
}

// `month` is from 1 to 13.
constexpr int64_t DaysBeforeMonth(int64_t year, int month) {
  constexpr int kDays[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
  return kDays[month - 1] + (month > 2 && IsLeapYear(year));
}

struct Date {
  static Date Of(int64_t day) {
    // 400 years have 146,097 days, so this is off by one at most.
    int64_t year = 1970 + FloorDivide(day * 400, 146'097);
    year += day >= FirstDayOf(year + 1) ? 1 : day < FirstDayOf(year) ? -1 : 0;
    const int64_t in_year = day - FirstDayOf(year);
    int month = static_cast<int>(in_year / 32) + 1;
    month += in_year >= DaysBeforeMonth(year, month + 1);
    return {year, month, static_cast<int>(in_year - DaysBeforeMonth(year, month)) + 1};
  }

  int64_t ToDay() const { return FirstDayOf(year) + DaysBeforeMonth(year, month) + day - 1; }

  int64_t year;
  int month;  // These two count from 1.
  int day;
};

}  // namespace lmview

#endif
