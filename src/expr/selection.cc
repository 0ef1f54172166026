#include "expr/selection.h"

namespace lmview {
namespace {

constexpr uint64_t kEachByte = 0x0101010101010101;

constexpr std::array<uint16_t, kMaxBatchRows> CountUp() {
  std::array<uint16_t, kMaxBatchRows> rows{};
  for (size_t row = 0; row < kMaxBatchRows; row++) rows[row] = static_cast<uint16_t>(row);
  return rows;
}

// For each byte, the places of its set bits.
constexpr std::array<std::array<uint16_t, 8>, 256> kSetBits = [] {
  std::array<std::array<uint16_t, 8>, 256> places{};
  for (size_t byte = 0; byte < 256; byte++) {
    for (uint16_t bit = 0, count = 0; bit < 8; bit++) {
      if (byte >> bit & 1) places[byte][count++] = bit;
    }
  }
  return places;
}();

}  // namespace

const std::array<uint16_t, kMaxBatchRows> Selection::kAllRows = CountUp();

Selection& Selection::operator=(const Selection& other) {
  size_ = other.size_;
  span_ = other.span_;
  has_mask_ = other.has_mask_ && !is_whole();
  has_list_ = other.has_list_ && !is_whole();
  if (has_mask_) std::copy_n(other.mask_, span_, mask_);
  if (has_list_) std::copy_n(other.rows_, size_, rows_);
  return *this;
}

// Eight rows at a time. The first product gathers the low bits of eight bytes, and the second adds
// them up.
const uint16_t* Selection::MakeList() const {
  std::fill_n(mask_ + span_, kSlack, 0);
  uint16_t* out = rows_;
  for (size_t first = 0, span = span_; first < span; first += 8) {
    const auto bytes = Load<uint64_t>(mask_ + first);
    const std::array<uint16_t, 8>& places = kSetBits[bytes * 0x0102040810204080 >> 56];
    const uint64_t offsets = first * 0x0001000100010001;
    const uint64_t rows[] = {Load<uint64_t>(&places[0]) + offsets,
                             Load<uint64_t>(&places[4]) + offsets};
    std::memcpy(out, rows, sizeof rows);
    out += bytes * kEachByte >> 56;
  }
  has_list_ = true;
  return rows_;
}

const uint8_t* Selection::MakeMask() const {
  std::fill_n(mask_, span_, is_whole());
  for (size_t i = 0, size = is_whole() ? 0 : size_; i < size; i++) mask_[rows_[i]] = 1;
  has_mask_ = true;
  return mask_;
}

void Selection::CountMask() {
  std::fill_n(mask_ + span_, kSlack, 0);
  size_ = 0;
  // Each byte of a sum counts up to 128 rows.
  for (size_t first = 0; first < span_; first += 1024) {
    uint64_t sum = 0;
    for (size_t row = first, end = std::min(first + 1024, span_); row < end; row += 8)
      sum += Load<uint64_t>(mask_ + row);
    const uint64_t pairs = (sum & 0x00FF00FF00FF00FF) + (sum >> 8 & 0x00FF00FF00FF00FF);
    size_ += pairs * 0x0001000100010001 >> 48;
  }
  has_mask_ = true;
  has_list_ = false;
}

void Selection::SetDistinct(const Selection& rows, const uint16_t* places) {
  size_t size = 0, last = SIZE_MAX;
  for (const size_t row : rows) {
    rows_[size] = places[row];
    size += places[row] != last;
    last = places[row];
  }
  SetListed(size, last + 1);
}

void Selection::DropFirst(size_t count) {
  if ((count = std::min(size_, count)) == 0) return;
  std::copy(begin() + count, end(), rows_);
  SetListed(size_ - count, span_);
}

void Selection::Remove(const Selection& subset) {
  if (subset.empty()) return;
  if (subset.size_ == size_) return SetAll(0);
  subset.mask();
  // What lies past a mask's span has no meaning.
  if (subset.span_ < span_) std::fill(subset.mask_ + subset.span_, subset.mask_ + span_, 0);
  KeepWhere([removed = &subset.mask_[0]](size_t row) { return removed[row] == 0; });
}

}  // namespace lmview
