// Goes through the items that some rows have in a list, whose items lie one after another. Each
// step gives a run of them that fits a batch.
#ifndef LMVIEW_EXEC_DERIVE_ITEM_RUNS_H_
#define LMVIEW_EXEC_DERIVE_ITEM_RUNS_H_

#include "expr/selection.h"

namespace lmview {

class ItemRuns {
 public:
  // `offsets` has where each row's items start, and where the last row's end.
  void Start(const uint32_t* offsets, const Selection& rows) {
    offsets_ = offsets;
    rows_ = rows;
    next_row_ = first_ = size_ = 0;
  }

  // Moves to the next run, and tells whether there is one.
  bool Next() {
    const uint16_t* const rows = rows_.begin();
    const size_t count = rows_.size();
    first_ += size_;
    while (next_row_ < count &&
           offsets_[rows[next_row_] + 1] <= std::max<size_t>(first_, offsets_[rows[next_row_]]))
      next_row_++;
    if (next_row_ == count) return false;
    first_ = std::max<size_t>(first_, offsets_[rows[next_row_]]);
    size_ = std::min(offsets_[rows[count - 1] + 1] - first_, kMaxBatchRows);
    return true;
  }

  size_t first() const { return first_; }
  size_t size() const { return size_; }

  // Once for each run: sets `items` to those that are of the rows, and then tells the row of each.
  const uint16_t* Select(Selection& items) {
    items.SetList(size_, [this](uint16_t* list) { return List(list); });
    return row_of_item_;
  }

 private:
  // It writes several items at a time, so that a short list takes no branch on its length.
  size_t List(uint16_t* list) {
    constexpr size_t kStride = Selection::kSlack;
    const uint16_t* const rows = rows_.begin();
    const size_t first = first_, end = first_ + size_;
    size_t listed = 0, next = next_row_;
    for (const size_t count = rows_.size(); next < count; next++) {
      const uint16_t row = rows[next];
      const size_t from = std::max<size_t>(offsets_[row], first), to = offsets_[row + 1];
      if (from >= end) break;
      const size_t length = std::min(to, end) - from;
      size_t done = 0;
      do {
        const auto item = static_cast<uint16_t>(from - first + done);
        uint16_t numbers[kStride], owners[kStride];
        for (uint16_t i = 0; i < kStride; i++) numbers[i] = item + i, owners[i] = row;
        std::memcpy(list + listed + done, numbers, sizeof numbers);
        std::memcpy(row_of_item_ + item, owners, sizeof owners);
      } while ((done += kStride) < length);
      listed += length;
      if (to > end) break;
    }
    next_row_ = next;
    return listed;
  }

  const uint32_t* offsets_ = nullptr;
  Selection rows_;
  size_t next_row_ = 0;  // The first that has items left, by its place among the rows.
  size_t first_ = 0;
  size_t size_ = 0;
  uint16_t row_of_item_[kMaxBatchRows + Selection::kSlack];
};

}  // namespace lmview

#endif
