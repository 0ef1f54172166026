#include "index/columns/chunk_writer.h"

#include <numeric>
#include <utility>

#include "base/hash.h"
#include "expr/json_value.h"

namespace lmview {
namespace {

// The entries that a range of text takes have one run of codes if they are sorted. That is not
// worth the time for more of them.
constexpr size_t kMaxSortedEntries = 2048;
constexpr size_t kMaxBoundSize = 128;

// Divides multiples of a number by it, without the processor's slow division.
class ExactDivider {
 public:
  explicit ExactDivider(uint64_t divisor)
      : shift_(LowestBit(divisor)), most_(UINT64_MAX / divisor) {
    // Newton's method doubles the right bits of the odd part's inverse with each step.
    const uint64_t odd = inverse_ = divisor >> shift_;
    for (int step = 0; step < 5; step++) inverse_ *= 2 - odd * inverse_;
  }

  uint64_t Divide(uint64_t multiple) const { return (multiple >> shift_) * inverse_; }
  bool Divides(uint64_t number) const {
    return (number >> shift_ << shift_ == number) & (Divide(number) <= most_);
  }

 private:
  int shift_;
  uint64_t most_;
  uint64_t inverse_;
};

// The integer that a decimal scale would turn into just this double, if there is one.
LMVIEW_INLINE std::optional<int64_t> AsDecimal(uint64_t bits, double divisor) {
  const double scaled = BitCast<double>(bits) * divisor;
  if (!(std::abs(scaled) < 0x1p50)) return {};
  const auto integer = static_cast<int64_t>(scaled + std::copysign(0.5, scaled));
  return BitCast<uint64_t>(static_cast<double>(integer) / divisor) == bits ? std::optional(integer)
                                                                           : std::nullopt;
}

template <typename Code>
void PutCodes(const std::vector<uint64_t>& codes, Buffer& out) {
  char* const at = out.Reserve(codes.size() * sizeof(Code));
  const uint64_t* const wide = codes.data();
  for (size_t row = 0, count = codes.size(); row < count; row++) {
    const auto code = static_cast<Code>(wide[row]);
    std::memcpy(at + row * sizeof code, &code, sizeof code);
  }
  out.Grow(codes.size() * sizeof(Code));
}

}  // namespace

void ChunkWriter::Append(Bytes bytes) {
  is_set_.push_back(true);
  text_.Append(bytes);
  numbers_.push_back(text_.size());
}

void ChunkWriter::Append(const Vector& values) {
  const size_t count = values.size();
  is_set_.insert(is_set_.end(), values.is_set(), values.is_set() + count);
  if (IsNumeric(domain_))
    return void(numbers_.insert(numbers_.end(), values.bits(), values.bits() + count));
  for (size_t row = 0; row < count; row++) {
    if (values.is_set()[row]) text_.Append(values.bytes()[row]);
    numbers_.push_back(text_.size());
  }
}

LMVIEW_INLINE Bytes ChunkWriter::BytesAt(size_t row) const {
  if (IsNumeric(domain_))
    return {reinterpret_cast<const char*>(&numbers_[row]), sizeof numbers_[row]};
  const size_t start = row == 0 ? 0 : numbers_[row - 1];
  return {text_.data() + start, numbers_[row] - start};
}

// Turns the integers in codes_ into their steps from the least. False if that leaves no code for
// unset.
bool ChunkWriter::EncodeScale(Scale::Unit unit, unsigned digits, bool is_signed) {
  const uint64_t bias = is_signed ? kSignBit : 0;
  const size_t count = codes_.size(),
               first = std::find(is_set_.begin(), is_set_.end(), 1) - is_set_.begin();
  // So that an unset row changes neither the range nor the step.
  for (size_t row = 0; has_unset_ && row < count; row++) {
    if (!is_set_[row]) codes_[row] = first < count ? codes_[first] : 0;
  }
  uint64_t least = UINT64_MAX, greatest = 0, step = 0;
  for (const uint64_t integer : codes_) {
    least = std::min(least, integer ^ bias);
    greatest = std::max(greatest, integer ^ bias);
  }
  const uint64_t base = least ^ bias;
  step = least < greatest ? greatest - least : 1;
  ExactDivider divider(step);
  for (size_t row = 0; row < count && step > 1; row++) {
    if (!divider.Divides(codes_[row] - base))
      divider = ExactDivider(step = std::gcd(step, codes_[row] - base));
  }
  const uint64_t steps = least < greatest ? (greatest - least) / step : 0;
  if (has_unset_ && steps == UINT64_MAX) return false;
  const uint64_t first_code = has_unset_;
  for (size_t row = 0; row < count; row++)
    codes_[row] = is_set_[row] ? divider.Divide(codes_[row] - base) + first_code : 0;
  header_.encoding = unit;
  header_.digits = static_cast<uint8_t>(digits);
  header_.last_code = first < count ? steps + first_code : 0;
  header_.base = base - first_code * step;
  header_.step = step;
  return true;
}

// Sets codes_ to an integer for each row that is set, unless `integer_at` has none for one.
template <typename IntegerAt>
bool ChunkWriter::FindIntegers(IntegerAt integer_at) {
  for (size_t row = 0; row < numbers_.size(); row++) {
    if (!is_set_[row]) continue;
    const auto integer = integer_at(row);
    if (!integer) return false;
    codes_[row] = static_cast<uint64_t>(*integer);
  }
  return true;
}

// Most doubles that people store were written with a few decimals.
template <typename BitsAt>
bool ChunkWriter::EncodeDecimals(Scale::Unit unit, BitsAt bits_at) {
  for (Scale scale; scale.digits <= Scale::kMaxDecimals; scale.digits++) {
    if (FindIntegers([&, divisor = scale.divisor()](size_t row) {
          return AsDecimal(bits_at(row), divisor);
        }))
      return EncodeScale(unit, scale.digits, true);
  }
  return false;
}

bool ChunkWriter::EncodeNumbers() {
  if (domain_ != Domain::kDouble)
    return codes_ = numbers_, EncodeScale(Scale::kInteger, 0, domain_ == Domain::kSigned);
  if (EncodeDecimals(Scale::kDecimal, [this](size_t row) { return numbers_[row]; })) return true;
  for (size_t row = 0; row < numbers_.size(); row++)
    codes_[row] = OrdinalFromBits(domain_, numbers_[row]);
  return EncodeScale(Scale::kOrdinal, 0, false);
}

// Short ones of one size.
bool ChunkWriter::EncodeKeys() {
  const size_t size = BytesAt(0).size();
  const auto integer_at = [&](size_t row) {
    const Bytes key = BytesAt(row);
    uint64_t integer = 0;
    for (const unsigned char byte : key) integer = integer << 8 | byte;
    return key.size() == size ? std::optional(integer) : std::nullopt;
  };
  return size <= sizeof(uint64_t) && FindIntegers(integer_at) &&
         EncodeScale(Scale::kBytes, static_cast<unsigned>(size), false);
}

// Timestamps, JSON numbers, and dates as text. It goes by the bytes alone, whatever they stand for.
bool ChunkWriter::EncodeBytesAsIntegers() {
  if (text_.size() == 0) return false;
  if (has_keys_) return EncodeKeys();
  const bool is_text = IsText(domain_);
  const auto millis_at = [&](size_t row) {
    return MillisOf(is_text ? BytesAt(row) : TextIn({true, 0, BytesAt(row)}).bytes);
  };
  if (FindIntegers(millis_at)) return EncodeScale(Scale::kDateText, !is_text, true);
  if (is_text) return false;
  if (FindIntegers([this](size_t row) { return NanosOf(BytesAt(row)); }))
    return EncodeScale(Scale::kTime, 0, true);
  const auto ordinal_at = [this](size_t row) {
    return IsJsonNumber(BytesAt(row)) ? std::optional(HeadOf(BytesAt(row).substr(1)))
                                      : std::nullopt;
  };
  if (!FindIntegers(ordinal_at)) return false;
  return EncodeDecimals(Scale::kJsonDecimal,
                        [&](size_t row) { return DoubleFromOrdinal(*ordinal_at(row)); }) ||
         (FindIntegers(ordinal_at) && EncodeScale(Scale::kJsonOrdinal, 0, false));
}

// Sets entries_, and codes_ to each row's place among them, from 1.
void ChunkWriter::FindDistinct() {
  struct Slot {
    uint64_t word;  // All of a short entry, and a hash of any other.
    uint64_t place;
  };
  std::vector<Slot> table(64);
  const auto find = [&table](uint64_t word, auto is_same) -> Slot& {
    for (size_t at = HashOf(word, 0);; at++) {
      Slot& slot = table[at & (table.size() - 1)];
      if (slot.place == 0 || (slot.word == word && is_same(slot))) return slot;
    }
  };
  for (size_t row = 0; row < numbers_.size(); row++) {
    codes_[row] = 0;
    if (!is_set_[row]) continue;
    const Bytes bytes = BytesAt(row);
    const bool is_short = bytes.size() < sizeof(uint64_t);
    const uint64_t word = is_short ? ShortWordOf(bytes) : HashOf(bytes) | kSignBit;
    Slot& slot = find(
        word, [&](const Slot& other) { return is_short || entries_[other.place - 1] == bytes; });
    if ((codes_[row] = slot.place) != 0) continue;
    entries_.push_back(bytes);
    slot = {word, codes_[row] = entries_.size()};
    if (4 * entries_.size() < table.size()) continue;
    for (const Slot& old : std::exchange(table, std::vector<Slot>(4 * table.size()))) {
      if (old.place != 0) find(old.word, [](const Slot&) { return false; }) = old;
    }
  }
}

void ChunkWriter::SortEntries() {
  std::vector<std::pair<Bytes, size_t>> sorted;
  for (const Bytes entry : entries_) sorted.emplace_back(entry, sorted.size() + 1);
  std::sort(sorted.begin(), sorted.end());
  std::vector<uint64_t> places(sorted.size() + 1);
  for (size_t i = 0; i < sorted.size(); i++)
    entries_[i] = sorted[i].first, places[sorted[i].second] = i + 1;
  for (uint64_t& code : codes_) code = places[code];
}

void ChunkWriter::EncodeEntries() {
  if (has_keys_) {
    for (size_t row = 0; row < numbers_.size(); row++)
      entries_.push_back(BytesAt(row)), codes_[row] = row + 1;
  } else {
    FindDistinct();
    if (entries_.size() <= kMaxSortedEntries) SortEntries();
  }
  // A chunk with no rows has an unset code, since it must have some.
  has_unset_ |= entries_.empty();
  for (uint64_t& code : codes_) code -= !has_unset_;
  header_.encoding = ChunkHeader::kEntries;
  header_.last_code = entries_.size() - !has_unset_;
}

// Broken text would not sort as its bytes do.
void ChunkWriter::WriteBounds(Buffer& out) {
  if (entries_.empty() || IsNumeric(domain_) || has_keys_) return;
  Buffer repaired;
  const auto is_broken = [&](Bytes text) { return CanonicalFromUtf8(text, repaired) != text; };
  const auto [least, greatest] = std::minmax_element(entries_.begin(), entries_.end());
  if (least->size() > kMaxBoundSize || greatest->size() > kMaxBoundSize ||
      (domain_ == Domain::kUtf8 && std::any_of(entries_.begin(), entries_.end(), is_broken))) {
    return;
  }
  header_.flags |= ChunkHeader::kHasBounds;
  header_.base = least->size();
  header_.step = greatest->size();
  out.Append(*least);
  out.Append(*greatest);
  while (out.size() < ChunkHeader::Padded(out.size())) out.Put('\0');
}

void ChunkWriter::Finish(uint64_t seed, Buffer& out) {
  header_ = {};
  has_unset_ = std::find(is_set_.begin(), is_set_.end(), 0) != is_set_.end();
  codes_.resize(numbers_.size());
  if (!(IsNumeric(domain_) ? EncodeNumbers() : EncodeBytesAsIntegers())) EncodeEntries();
  const uint64_t last = header_.last_code;
  header_.width = last == 0            ? 0
                  : last <= UINT8_MAX  ? 1
                  : last <= UINT16_MAX ? 2
                  : last <= UINT32_MAX ? 4
                                       : 8;
  header_.flags = has_unset_ ? ChunkHeader::kHasUnset : 0;
  header_.count = static_cast<uint32_t>(codes_.size());

  out.Truncate();
  out.Put(header_);
  WriteBounds(out);
  const size_t body_start = out.size();
  if (header_.width == 1) PutCodes<uint8_t>(codes_, out);
  if (header_.width == 2) PutCodes<uint16_t>(codes_, out);
  if (header_.width == 4) PutCodes<uint32_t>(codes_, out);
  if (header_.width == 8) PutCodes<uint64_t>(codes_, out);
  size_t end = 0;
  for (const Bytes entry : entries_) out.Put(static_cast<uint32_t>(end += entry.size()));
  for (const Bytes entry : entries_) out.Append(entry);
  header_.body_checksum = ChecksumOf(out.bytes().substr(body_start), seed);
  header_.checksum =
      ChecksumOf(header_, out.bytes().substr(sizeof header_, body_start - sizeof header_), seed);
  std::memcpy(out.data(), &header_, sizeof header_);

  is_set_.clear();
  numbers_.clear();
  text_.Truncate();
  entries_.clear();
}

}  // namespace lmview
