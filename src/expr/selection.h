// The rows of a batch that are still wanted.
//
// It is a list of their numbers, a mask with a byte for each row, or both. Loops over a mask
// vectorise, and loops over a list skip what is not wanted. Each is made from the other when
// needed.
#ifndef LMVIEW_EXPR_SELECTION_H_
#define LMVIEW_EXPR_SELECTION_H_

#include <array>

#include "base/vectorised.h"

namespace lmview {

constexpr size_t kMaxBatchRows = 2048;

class Selection {
 public:
  // A list may be written this many rows at a time, even at its end.
  static constexpr size_t kSlack = 8;

  Selection() {}  // Not `= default`, which would let `Selection()` clear 6 kB.
  Selection(const Selection&) = delete;
  Selection& operator=(const Selection& other);

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  // Every selected row is below this, and the batch has at least as many.
  size_t span() const { return span_; }
  // Whether it has every row of its span.
  bool is_whole() const { return size_ == span_; }
  // Whether a vectorised loop over the span is quicker than a plain one over the list.
  bool is_dense() const {
    return span_ >= 16 && (has_mask_ ? !has_list_ || 8 * size_ > span_ : 2 * size_ > span_);
  }

  // The list, in order.
  const uint16_t* begin() const {
    return is_whole() ? kAllRows.data() : has_list_ ? rows_ : MakeList();
  }
  const uint16_t* end() const { return begin() + size_; }
  size_t operator[](size_t i) const { return begin()[i]; }
  // 1 or 0 for each row of the span.
  const uint8_t* mask() const { return has_mask_ ? mask_ : MakeMask(); }

  void SetAll(size_t rows) { size_ = span_ = rows, has_list_ = has_mask_ = false; }
  void SetOne(size_t row) { rows_[0] = static_cast<uint16_t>(row), SetListed(1, row + 1); }
  // `write` is given room for a list, and tells how many rows it has put there.
  template <typename Write>
  void SetList(size_t span, Write write) {
    SetListed(write(rows_), span);
  }
  // To `places[row]` for each of those rows, each once. The places must be in order.
  void SetDistinct(const Selection& rows, const uint16_t* places);

  void DropFirst(size_t count);
  void KeepFirst(size_t count) {
    if (count >= size_) return;
    if (count == 0 || is_whole()) return SetAll(count);
    SetListed(count, begin()[count - 1] + size_t{1});
  }
  // The row must be below the span.
  void Drop(size_t row) {
    mask();
    size_ -= mask_[row];
    mask_[row] = 0;
    has_list_ = false;
  }
  void Remove(const Selection& subset);

  // It takes no branch on each answer, which a processor could not predict.
  template <typename Keep>
  LMVIEW_INLINE void KeepIf(Keep keep) {
    const uint16_t* const rows = begin();
    size_t kept = 0;
    for (size_t i = 0, size = size_; i < size; i++) {
      const uint16_t row = rows_[kept] = rows[i];
      kept += static_cast<bool>(keep(size_t{row}));
    }
    SetListed(kept, span_);
  }

  // The same for a test that vectorises. It may be asked about any row of the span.
  template <typename Keep>
  LMVIEW_INLINE void KeepWhere(Keep keep) {
    if (!is_dense()) return KeepIf(keep);
    const size_t span = span_;
    uint8_t* const out = mask_;
    const bool was_whole = is_whole();
    if (!was_whole) mask();
    Vectorised([=] {
      if (was_whole) {
        for (size_t row = 0; row < span; row++) out[row] = keep(row);
      } else {
        for (size_t row = 0; row < span; row++) out[row] &= static_cast<uint8_t>(keep(row));
      }
    });
    CountMask();
  }

 private:
  static const std::array<uint16_t, kMaxBatchRows> kAllRows;

  void SetListed(size_t size, size_t span) {
    size_ = size, span_ = span, has_list_ = true, has_mask_ = false;
  }
  const uint16_t* MakeList() const;
  const uint8_t* MakeMask() const;
  // After the mask has changed.
  void CountMask();

  size_t size_ = 0;
  size_t span_ = 0;
  mutable bool has_list_ = false;
  mutable bool has_mask_ = false;
  mutable uint16_t rows_[kMaxBatchRows + kSlack];
  mutable uint8_t mask_[kMaxBatchRows + kSlack];
};

// Calls `visit` with each selected row's place among them, and with the row.
template <typename Visit>
LMVIEW_INLINE void ForEach(const Selection& rows, Visit visit) {
  const size_t count = rows.size();
  if (rows.is_whole()) {
    LMVIEW_UNROLL
    for (size_t row = 0; row < count; row++) visit(row, row);
  } else {
    const uint16_t* const list = rows.begin();
    LMVIEW_UNROLL
    for (size_t i = 0; i < count; i++) visit(i, size_t{list[i]});
  }
}

// Calls `visit` with each selected row, and perhaps with others of the span, so that a loop without
// a branch can vectorise. It gives the bits that any of those calls has given.
template <typename Visit>
LMVIEW_INLINE uint64_t OrOfAtLeast(const Selection& rows, Visit visit) {
  if (rows.size() * 4 > rows.span()) {
    return Vectorised([visit, span = rows.span()] {
      uint64_t all = 0;
      for (size_t row = 0; row < span; row++) all |= visit(row);
      return all;
    });
  }
  uint64_t all = 0;
  for (const size_t row : rows) all |= visit(row);
  return all;
}

// The same for calls that give nothing.
template <typename Visit>
LMVIEW_INLINE void ForAtLeast(const Selection& rows, Visit visit) {
  OrOfAtLeast(rows, [visit](size_t row) { return visit(row), uint64_t{0}; });
}

}  // namespace lmview

#endif
