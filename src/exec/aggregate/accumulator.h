// One measure, such as a sum, for every group. Groups have dense numbers, from 0.
#ifndef LMVIEW_EXEC_AGGREGATE_ACCUMULATOR_H_
#define LMVIEW_EXEC_AGGREGATE_ACCUMULATOR_H_

#include "exec/column_batch.h"
#include "exec/group/group_table.h"

namespace lmview {

// The groups of a batch's selected rows.
struct RowGroups {
  uint32_t operator[](size_t i) const { return each ? each[i] : only; }

  const uint32_t* each;  // Null if all are in one group.
  uint32_t only;
};

class Accumulator {
 public:
  virtual ~Accumulator() = default;

  // Adds empty groups, up to this number.
  virtual void Resize(size_t groups) = 0;
  // Adds the selected rows of a column that the batch has read.
  virtual void Update(ColumnBatch& batch, uint32_t column, RowGroups groups) = 0;
  // Adds another accumulator of its class, the i-th group to `groups[i]`. It may take its memory.
  virtual void Merge(Accumulator& other, const std::vector<uint32_t>& groups) = 0;
  // The same where no group has a value in both. It leaves out those that go to kNoGroup. No Update
  // or Merge may follow.
  virtual void MergeDisjoint(Accumulator& other, const std::vector<uint32_t>& groups) {
    Merge(other, groups);
  }
  // How many distinct values it holds, or 0 if they are mostly long.
  virtual size_t short_key_count() const { return 0; }
  // After the last Update or merge, for a group of so many rows. The result's domain is DomainOf
  // the measure, and its bytes last until the next call. Only a percentile has a `fraction`.
  virtual Value Evaluate(size_t group, uint64_t rows, double fraction) = 0;
};

// Makes a vector longer, within a budget.
template <typename Cell>
void ResizeCells(LargeVector<Cell>& cells, size_t count, MemoryAccount& memory) {
  memory.Add((count - cells.size()) * sizeof(Cell));
  cells.resize(count);
}

// For a merge: calls `visit` with each group of the other that is kept, and the group that it goes
// to.
template <typename Visit>
void ForEachMerged(const std::vector<uint32_t>& groups, Visit visit) {
  for (size_t from = 0; from < groups.size(); from++) {
    if (groups[from] != kNoGroup) visit(from, groups[from]);
  }
}

// Calls `visit` with the place of each selected row among them, and with its value's bits, if it is
// set.
template <typename Visit>
LMVIEW_INLINE void ForEachSet(const Vector& values, const Selection& rows, Visit visit) {
  const uint8_t* const is_set = values.is_set();
  const uint64_t* const bits = values.bits();
  ForEach(rows, [&](size_t i, size_t row) {
    if (is_set[row]) visit(i, bits[row]);
  });
}

// Folds the selected rows' codes in a loop that vectorises, where `step` takes the result so far
// and a code. Other rows count as code 0.
template <typename Result, typename Codes, typename Step>
LMVIEW_INLINE Result FoldCodes(Codes codes, const Selection& rows, Result result, Step step) {
  using Code = typename Codes::Type;
  if (!rows.is_dense()) {
    for (const size_t row : rows) result = step(result, codes[row]);
    return result;
  }
  return Vectorised([=, span = rows.span(), mask = rows.is_whole() ? nullptr : rows.mask()] {
    Result all = result;
    for (size_t row = 0; !mask && row < span; row++) all = step(all, codes[row]);
    for (size_t row = 0; mask && row < span; row++)
      all = step(all, static_cast<Code>(codes[row] & (Code{0} - Code{mask[row]})));
    return all;
  });
}

// In sum.cc. A wide sum is 16 bytes that sort as the integer does: big-endian, with the sign bit
// flipped.
std::unique_ptr<Accumulator> NewSum(Measure measure, Domain input, MemoryAccount& memory);
// In extreme.cc.
std::unique_ptr<Accumulator> NewExtreme(Measure measure, Domain input, MemoryAccount& memory);

// In distinct.cc.
std::unique_ptr<Accumulator> NewDistinctCount(Measure measure, Domain input, MemoryAccount& memory);
std::unique_ptr<Accumulator> NewUngroupedDistinctCount(Measure measure, Domain input,
                                                       MemoryAccount& memory);
// In percentile.cc.
std::unique_ptr<Accumulator> NewPercentiles(Measure measure, Domain input, MemoryAccount& memory);

}  // namespace lmview

#endif
