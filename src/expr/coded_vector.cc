#include "expr/coded_vector.h"

#include <atomic>

namespace lmview {
namespace {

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

// `out` has room for a time.
LMVIEW_INLINE Bytes WriteBytes(const Scale& scale, uint64_t integer, char* out) {
  if (scale.unit == Scale::kTime) return WriteTime(static_cast<int64_t>(integer), out);
  const uint64_t word = SwapBytes(integer);
  std::memcpy(out, &word, sizeof word);
  return {out + sizeof word - scale.digits, scale.digits};
}

// For an integer of under 2^51. Unlike a cast, this vectorises on every processor.
LMVIEW_INLINE double SmallToDouble(uint64_t integer) {
  constexpr double kShift = 0x1.8p52;
  return BitCast<double>(integer + BitCast<uint64_t>(kShift)) - kShift;
}

LMVIEW_INLINE uint64_t DoubleFromOrdinal(uint64_t ordinal) {
  return ordinal ^ (((ordinal >> 63) - 1) | kSignBit);
}

// `convert` takes each code's integer, and gives the bits of its value.
template <typename Codes, typename Convert>
LMVIEW_INLINE void DecodeNumbers(Codes codes, const Scale& scale, const Selection& rows,
                                 uint64_t* bits, Convert convert) {
  const uint64_t base = scale.base, step = scale.step;
  if (step == 1)
    return ForAtLeast(rows, [=](size_t row) { bits[row] = convert(base + codes[row]); });
  ForAtLeast(rows, [=](size_t row) { bits[row] = convert(base + codes[row] * step); });
}

template <typename Codes>
void DecodeScale(Codes codes, const Dictionary& dictionary, const Selection& rows, Vector& out) {
  const Scale& scale = dictionary.scale;
  uint8_t* const is_set = out.is_set();
  uint64_t* const bits = out.bits();
  if (dictionary.has_unset) {
    ForAtLeast(rows, [=](size_t row) { is_set[row] = codes[row] != 0; });
  } else {
    std::fill_n(is_set, rows.span(), 1);
  }
  if (scale.unit == Scale::kInteger)
    return DecodeNumbers(codes, scale, rows, bits, [](uint64_t integer) { return integer; });
  if (scale.unit == Scale::kOrdinal) {
    return DecodeNumbers(codes, scale, rows, bits,
                         [](uint64_t ordinal) { return DoubleFromOrdinal(ordinal); });
  }
  if (scale.unit == Scale::kDecimal && scale.digits == 0) {
    return DecodeNumbers(codes, scale, rows, bits, [](uint64_t integer) {
      return BitCast<uint64_t>(SmallToDouble(integer));
    });
  }
  if (scale.unit == Scale::kDecimal) {
    return DecodeNumbers(codes, scale, rows, bits, [divisor = scale.divisor()](uint64_t integer) {
      return BitCast<uint64_t>(SmallToDouble(integer) / divisor);
    });
  }
  char* room = out.arena().Allocate(rows.size() * Scale::kTimeSize);
  for (const size_t row : rows) {
    out.bytes()[row] = WriteBytes(scale, scale.IntegerOf(codes[row]), room);
    room += Scale::kTimeSize;
  }
}

}  // namespace

uint64_t Dictionary::NewId() {
  static std::atomic<uint64_t> last{0};
  return last.fetch_add(1, std::memory_order_relaxed) + 1;
}

Value Dictionary::ValueOf(uint64_t code, char (&scratch)[Scale::kTimeSize]) const {
  if (entries) return (*entries)[code];
  if (has_unset && code == 0) return {};
  const uint64_t integer = scale.IntegerOf(code);
  switch (scale.unit) {
    case Scale::kInteger:
      return {true, integer, {}};
    case Scale::kOrdinal:
      return {true, DoubleFromOrdinal(integer), {}};
    case Scale::kDecimal:
      return ValueOfReal(SmallToDouble(integer) / scale.divisor());
    default:
      return {true, 0, WriteBytes(scale, integer, scratch)};
  }
}

std::optional<uint64_t> Dictionary::LargestIfSmall() const {
  constexpr int64_t kMaxSmall = (int64_t{1} << 51) - 1;
  const auto first = static_cast<int64_t>(scale.IntegerOf(has_unset)),
             last = static_cast<int64_t>(scale.IntegerOf(last_code));
  const bool is_whole =
      scale.unit == Scale::kInteger || (scale.unit == Scale::kDecimal && scale.digits == 0);
  if (entries || !is_whole || first > last || last > kMaxSmall ||
      first < (domain == Domain::kUnsigned ? 0 : -kMaxSmall))
    return {};
  return std::max(-first, last);
}

void Dictionary::List(uint64_t first, size_t count, Vector& out) const {
  struct Counting {
    uint64_t operator[](size_t row) const { return first + row; }
    uint64_t first;
  } const codes{first};
  Selection rows;
  rows.SetAll(count);
  out.Reset(domain, count);
  entries ? out.Gather(*entries, rows, codes) : DecodeScale(codes, *this, rows, out);
}

void CodedVector::Decode(const Selection& rows, Vector& out) const {
  WithCodes([&](auto codes) {
    dictionary->entries ? out.Gather(*dictionary->entries, rows, codes)
                        : DecodeScale(codes, *dictionary, rows, out);
  });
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

}  // namespace lmview
