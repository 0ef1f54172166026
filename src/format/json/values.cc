#include "format/json/values.h"

#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <string>

namespace lmview {
namespace {

uint32_t UnitAt(const char* hex) {
  uint32_t unit = 0;
  for (const char digit : Bytes(hex, 4))
    unit = unit << 4 | (digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10);
  return unit;
}

// The C library rounds correctly. It is given no decimal point, which would depend on the locale.
double ParseSlowly(Bytes number) {
#ifdef __MINGW32__
  // MinGW's does not, just below a power of two, and so gets only what is out of range.
  double parsed;
  if (std::from_chars(number.data(), number.data() + number.size(), parsed).ec == std::errc())
    return parsed;
#endif
  const size_t end = std::min(number.find_first_of("eE"), number.size()),
               point = std::min(number.find('.'), end);
  const Bytes fraction = number.substr(0, end).substr(std::min(point + 1, end));
  int64_t exponent = 0;
  for (const char digit : number.substr(end)) {
    if (digit >= '0' && digit <= '9')
      exponent = std::min(10 * exponent + (digit - '0'), int64_t{1} << 40);
  }
  if (number.find('-', end) != Bytes::npos) exponent = -exponent;
  std::string plain(number.substr(0, point));
  plain.append(fraction).append("e").append(
      std::to_string(exponent - static_cast<int64_t>(fraction.size())));
  return std::strtod(plain.c_str(), nullptr);
}

// Sets `digits` to the fewest that read back as this positive number, and gives the power of ten of
// the first. Not every C++ library has std::to_chars for doubles.
int ShortestDigits(double number, std::string& digits) {
  for (int count = std::isnormal(number) ? 15 : 1;; count++) {
    char text[40];
    const Bytes printed(text, std::snprintf(text, sizeof text, "%.*e", count - 1, number));
    const size_t mark = printed.find('e');
    const int power = std::atoi(text + mark + 1);
    digits.assign(1, text[0]).append(printed.substr(mark - (count - 1), count - 1));
    const std::string exponent = 'e' + std::to_string(power + 1 - count);
    if (count < 17 && ParseSlowly(digits + exponent) != number) {
      // Above a power of two doubles lie twice as far apart, so the next digits up may read back
      // although the nearest do not.
      if (digits.back() == '9') continue;
      digits.back()++;
      if (ParseSlowly(digits + exponent) != number) continue;
    }
    digits.erase(digits.find_last_not_of('0') + 1);
    return power;
  }
}

}  // namespace

void PutJsonNumber(double number, Buffer& out) {
  if (number < 0) out.Put('-');
  number = std::abs(number);
  if (number < 1e15 && number == std::floor(number)) {
    char* const start = out.Reserve(16);
    return out.Grow(std::to_chars(start, start + 16, static_cast<uint64_t>(number)).ptr - start);
  }
  std::string text;
  const int power = ShortestDigits(number, text), count = static_cast<int>(text.size());
  if (power < -6 || power > 20) {
    text.insert(1, count > 1, '.').append(power > 0 ? "e+" : "e").append(std::to_string(power));
  } else if (power < 0) {
    text = "0." + std::string(-power - 1, '0') + text;
  } else {
    count > power + 1 ? text.insert(power + 1, 1, '.') : text.append(power + 1 - count, '0');
  }
  out.Append(text);
}

bool PutAnyJsonNumber(double number, Buffer& out) {
  if (std::isnan(number)) return false;
  if (std::signbit(number)) out.Put('-');
  std::isinf(number) ? out.Append("1e999") : PutJsonNumber(std::abs(number), out);
  return true;
}

void PutJsonString(Bytes text, Buffer& out) {
  constexpr Bytes kEscaped = "\"\\\b\f\n\r\t", kLetters = "\"\\bfnrt";
  out.Put('"');
  for (size_t at = 0; at < text.size();) {
    const size_t start = at;
    const uint32_t point = TakeCharacter(text, at, true);
    if (const size_t place = kEscaped.find(text[start]); place != Bytes::npos) {
      out.Put('\\');
      out.Put(kLetters[place]);
    } else if (point < ' ' || (point >= 0xD800 && point <= 0xDFFF)) {
      out.Append("\\u");
      for (int shift = 12; shift >= 0; shift -= 4) out.Put("0123456789abcdef"[point >> shift & 15]);
    } else {
      out.Append(text.substr(start, at - start));
    }
  }
  out.Put('"');
}

// After Clinger: if the digits and the power of ten are both exact doubles, one division rounds
// correctly.
double ParseJsonNumber(Bytes number) {
  static constexpr double kPowers[] = {1,    1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8, 1e9,
                                       1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18};
  const bool negative = number[0] == '-';
  if (number.size() - negative > 19) return ParseSlowly(number);
  uint64_t digits = 0;
  size_t decimals = 0;
  for (size_t i = negative; i < number.size(); i++) {
    if (number[i] > '9') return ParseSlowly(number);
    number[i] == '.' ? void(decimals = number.size() - i - 1)
                     : void(digits = 10 * digits + (number[i] - '0'));
  }
  if (digits > uint64_t{1} << 53) return ParseSlowly(number);
  const double size = static_cast<double>(static_cast<int64_t>(digits)) / kPowers[decimals];
  return negative ? -size : size;
}

Bytes JsonTextReader::Unescape(Bytes text) {
  unescaped_.Truncate();
  for (size_t at; (at = text.find('\\')) != Bytes::npos;) {
    unescaped_.Append(text.substr(0, at));
    const char kind = text[at + 1];
    text.remove_prefix(at + 2);
    if (kind != 'u') {
      const size_t control = Bytes("bfnrt").find(kind);
      unescaped_.Put(control == Bytes::npos ? kind : "\b\f\n\r\t"[control]);
      continue;
    }
    uint32_t point = UnitAt(text.data());
    text.remove_prefix(4);
    if (point >> 10 == 0x36 && StartsWith(text, "\\u") && UnitAt(text.data() + 2) >> 10 == 0x37) {
      point = 0x10000 + ((point & 0x3FF) << 10) + (UnitAt(text.data() + 2) & 0x3FF);
      text.remove_prefix(6);
    }
    PutCharacter(point, unescaped_);
  }
  unescaped_.Append(text);
  return unescaped_.bytes();
}

}  // namespace lmview
