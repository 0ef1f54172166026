#include "expr/coded_vector.h"

#include <atomic>

namespace lmview {
namespace {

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
  auto* room =
      reinterpret_cast<Scale::Scratch*>(out.arena().Allocate(rows.size() * sizeof(Scale::Scratch)));
  for (const size_t row : rows)
    out.bytes()[row] = scale.ValueOf(scale.IntegerOf(codes[row]), *room++).bytes;
}

}  // namespace

uint64_t Dictionary::NewId() {
  static std::atomic<uint64_t> last{0};
  return last.fetch_add(1, std::memory_order_relaxed) + 1;
}

Value Dictionary::ValueOf(uint64_t code, Scale::Scratch& scratch) const {
  if (entries) return (*entries)[code];
  if (has_unset && code == 0) return {};
  return scale.ValueOf(scale.IntegerOf(code), scratch);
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

}  // namespace lmview
