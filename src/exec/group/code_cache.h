// Remembers the group of each code, so that a row needs no hash table, but one read from an array.
#ifndef LMVIEW_EXEC_GROUP_CODE_CACHE_H_
#define LMVIEW_EXEC_GROUP_CODE_CACHE_H_

#include <utility>

#include "exec/group/group_table.h"
#include "expr/coded_vector.h"

namespace lmview {

class CodeCache {
 public:
  // It takes no more than this many slots.
  static constexpr size_t kMaxSlots = 1 << 20;

  // Turns to a dictionary, unless it is too large for the rows that a batch has selected. `table`
  // has the groups of a key that is just this column.
  bool Adopt(const Dictionary& dictionary, size_t rows, GroupTable& table);
  // For codes that have no dictionary: forgets all, and makes room for so many.
  void Reset(size_t codes) { slots_.assign(codes, kNoGroup), first_slot_ = 0; }
  size_t size() const { return slots_.size(); }

  // As GroupTable::Assign, where `code_at` takes a place in the selection. `assign` does the same
  // for the rows that are the first with their codes.
  template <typename CodeAt, typename Assign>
  void Map(const Selection& rows, CodeAt code_at, uint32_t* groups, Assign assign) {
    uint32_t* const slots = slots_.data() + first_slot_;
    // Code 0 then stands apart from the scale that the slots are on.
    if (lends_first_slot_) std::swap(slots[0], unset_group_);
    uint32_t all = 0;
    const size_t count = rows.size();
    LMVIEW_UNROLL
    for (size_t i = 0; i < count; i++) all |= groups[i] = slots[code_at(i)];
    if (all == kNoGroup) MapNew(rows, code_at, slots, groups, assign);
    if (lends_first_slot_) std::swap(slots[0], unset_group_);
  }

 private:
  template <typename CodeAt, typename Assign>
  static void MapNew(const Selection& rows, CodeAt code_at, uint32_t* slots, uint32_t* groups,
                     Assign assign) {
    uint16_t missed[kMaxBatchRows], firsts[kMaxBatchRows];
    size_t missed_count = 0;
    for (size_t i = 0, count = rows.size(); i < count; i++) {
      missed[missed_count] = static_cast<uint16_t>(i);
      missed_count += groups[i] == kNoGroup;
    }
    Selection first_rows;
    first_rows.SetList(rows.span(), [&, list = rows.begin()](uint16_t* out) {
      size_t count = 0;
      for (size_t i = 0; i < missed_count; i++) {
        out[count] = list[firsts[count] = missed[i]];
        count += std::exchange(slots[code_at(missed[i])], 0) == kNoGroup;
      }
      return count;
    });
    uint32_t found[kMaxBatchRows];
    assign(first_rows, found);
    for (size_t i = 0; i < first_rows.size(); i++) slots[code_at(firsts[i])] = found[i];
    for (size_t i = 0; i < missed_count; i++) groups[missed[i]] = slots[code_at(missed[i])];
  }

  bool ExtendTo(const Dictionary& dictionary, size_t most_added);

  std::vector<uint32_t> slots_;
  uint64_t dictionary_id_ = 0;
  // If the slots are on a scale, they serve every dictionary that has the same steps.
  std::optional<Scale> scale_;
  size_t first_slot_ = 0;  // That of the dictionary's code 0.
  bool lends_first_slot_ = false;
  uint32_t unset_group_ = kNoGroup;
};

}  // namespace lmview

#endif
