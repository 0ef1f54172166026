#include "exec/aggregate/exact_sums.h"

#include "base/vectorised.h"

namespace lmview {
namespace {

constexpr int64_t kDigit = int64_t{1} << 32;
constexpr int kLeastExponent = -1074;

}  // namespace

double IntegerSum::Round() const {
  const bool negative = high >> 63;
  const uint64_t lower = negative ? 0 - low : low, upper = negative ? ~high + (low == 0) : high;
  // The first 64 bits, of which the last also says whether any later one is set. No sum has 128.
  const int shift = upper == 0 ? 0 : HighestBit(upper) + 1;
  const uint64_t leading =
      shift == 0 ? lower : upper << (64 - shift) | lower >> shift | (lower << (64 - shift) != 0);
  const double size = std::ldexp(static_cast<double>(leading), shift);
  return negative ? -size : size;
}

// Leaves every digit but the last from 0 to below kDigit.
void RealSum::Wide::Carry() {
  for (size_t i = 0; i + 1 < digits.size(); i++) {
    const int64_t kept = digits[i] & (kDigit - 1);
    digits[i + 1] += (digits[i] - kept) / kDigit;
    digits[i] = kept;
  }
  uncarried = 0;
}

void RealSum::Wide::Add(double number) {
  const uint64_t bits = BitCast<uint64_t>(number);
  const unsigned exponent = bits >> 52 & 0x7FF;
  const uint64_t mantissa = (bits & ((uint64_t{1} << 52) - 1)) | uint64_t{exponent != 0} << 52;
  const unsigned place = exponent == 0 ? 0 : exponent - 1, shift = place % 32;
  const uint64_t upper = mantissa >> (32 - shift);
  const int64_t sign = bits >> 63 ? -1 : 1;
  int64_t* digit = &digits[place / 32];
  digit[0] += sign * static_cast<uint32_t>(mantissa << shift);
  digit[1] += sign * static_cast<uint32_t>(upper);
  digit[2] += sign * static_cast<uint32_t>(upper >> 32);
  if (++uncarried == 1 << 28) Carry();
}

RealSum::Wide& RealSum::wide(MemoryAccount& memory) {
  if (!wide_) memory.Add(sizeof(Wide)), wide_ = std::make_unique<Wide>();
  return *wide_;
}

void RealSum::AddInexact(double number, MemoryAccount& memory) {
  if (!std::isfinite(number) || !std::isfinite(high_)) {
    high_ += number;
  } else {
    wide(memory).Add(number);
  }
}

void RealSum::Add(const RealSum& other, MemoryAccount& memory) {
  Add(other.high_, memory);
  Add(other.low_, memory);
  if (!other.wide_) return;
  Wide& own = wide(memory);
  for (size_t i = 0; i < own.digits.size(); i++) own.digits[i] += other.wide_->digits[i];
  own.Carry();
}

void RealSum::Add(const IntegerSum& other, MemoryAccount& memory) {
  const bool is_narrow = other.high == 0 - (other.low >> 63);
  const auto high = static_cast<int64_t>(is_narrow ? 0 : other.high);
  const auto middle =
      is_narrow ? static_cast<int64_t>(other.low) >> 32 : static_cast<int64_t>(other.low >> 32);
  Add(static_cast<double>(high) * 0x1p64, memory);
  Add(static_cast<double>(middle) * 0x1p32, memory);
  Add(static_cast<uint32_t>(other.low), memory);
}

// Adding a far larger double rounds a number to a multiple of that one's last bit, and leaves the
// multiple in the low bits of the result, where integers can add them up. What is left of each
// number goes through the same again, and mostly nothing is left of that.
void RealSum::AddAll(const uint64_t* bits, size_t count, MemoryAccount& memory) {
  constexpr int kBitsPerPart = 50;
  const int32_t largest = Vectorised([=] {
    int32_t high_half = 0;
    for (size_t i = 0; i < count; i++)
      high_half = std::max(high_half, static_cast<int32_t>(bits[i] >> 32 & INT32_MAX));
    return high_half >> 20;
  });
  // All are below 2^exponent.
  const int exponent = largest - 1022;
  if (count >= 16 && std::abs(exponent) < 900) {
    const int units[] = {exponent - kBitsPerPart, exponent - 2 * kBitsPerPart};
    const double upper_shift = std::ldexp(0x1.8p52, units[0]),
                 lower_shift = std::ldexp(0x1.8p52, units[1]);
    const auto [upper_sum, lower_sum, left] = Vectorised([=] {
      uint64_t uppers = 0, lowers = 0, rests = 0;
      for (size_t i = 0; i < count; i++) {
        const double number = BitCast<double>(bits[i]), upper = number + upper_shift;
        const double rest = number - (upper - upper_shift), lower = rest + lower_shift;
        uppers += BitCast<uint64_t>(upper);
        lowers += BitCast<uint64_t>(lower);
        rests |= BitCast<uint64_t>(rest - (lower - lower_shift));
      }
      return std::array{uppers, lowers, rests};
    });
    if (left << 1 == 0) {
      const uint64_t sums[] = {upper_sum - count * BitCast<uint64_t>(upper_shift),
                               lower_sum - count * BitCast<uint64_t>(lower_shift)};
      for (const size_t part : {0, 1}) {
        Add(std::ldexp(static_cast<double>(static_cast<int64_t>(sums[part]) >> 32),
                       units[part] + 32),
            memory);
        Add(std::ldexp(static_cast<uint32_t>(sums[part]), units[part]), memory);
      }
      return;
    }
  }
  for (size_t i = 0; i < count; i++) Add(BitCast<double>(bits[i]), memory);
}

double RealSum::Round(int scale) const {
  if (!std::isfinite(high_) || (!wide_ && scale == 0)) return high_ + low_;
  Wide sum = wide_ ? *wide_ : Wide();
  sum.Add(high_);
  sum.Add(low_);
  auto& digits = sum.digits;
  sum.Carry();
  const bool negative = digits.back() < 0;
  if (negative) {
    for (int64_t& digit : digits) digit = -digit;
    sum.Carry();
  }
  size_t top = digits.size() - 1;
  while (top > 2 && digits[top] == 0) top--;
  // The first 64 bits, of which the last also says whether any later one is set. Converting those
  // rounds as the whole would.
  const int spare = digits[top] == 0 ? 32 : 31 - HighestBit(digits[top]);
  const auto digit = [&](size_t i) { return static_cast<uint64_t>(digits[i]); };
  const uint64_t leading =
      (digit(top) << 32 | digit(top - 1)) << spare | digit(top - 2) >> (32 - spare);
  bool inexact = static_cast<uint32_t>(digit(top - 2) << spare) != 0;
  for (size_t i = 0; i + 2 < top; i++) inexact |= digits[i] != 0;
  const int exponent = scale + kLeastExponent + 32 * static_cast<int>(top - 1) - spare;
  const double size = std::ldexp(static_cast<double>(leading | inexact), exponent);
  return negative ? -size : size;
}

}  // namespace lmview
