// One measure, such as a sum, for every group. Groups have dense numbers, from 0.
#ifndef LMVIEW_EXEC_AGGREGATE_ACCUMULATOR_H_
#define LMVIEW_EXEC_AGGREGATE_ACCUMULATOR_H_

#include "exec/memory_budget.h"
#include "expr/program.h"
#include "expr/vector.h"

namespace lmview {

class Accumulator {
 public:
  virtual ~Accumulator() = default;

  // Adds empty groups, up to this number.
  virtual void Resize(size_t groups) = 0;
  // Adds the values of these rows, the i-th to `groups[i]`. Without `groups`, all are of group 0.
  virtual void Update(const Vector& values, const Selection& rows, const uint32_t* groups) = 0;
  // Adds another accumulator of its class, the i-th group to `groups[i]`. It may take its memory.
  virtual void Merge(Accumulator& other, const std::vector<uint32_t>& groups) = 0;
  // After the last Update or Merge. The result's domain is DomainOf the measure, and its bytes last
  // until the next call. Only a percentile has a `fraction`.
  virtual Value Evaluate(size_t group, double fraction) = 0;
};

// For an accumulator that has one Cell for each group. `Self` has:
//
//   void Add(Cell&, const Vector&, size_t row)   for a value that is set
//   void Combine(Cell&, Cell& other)
template <typename Self, typename Cell>
class CellAccumulator : public Accumulator {
 public:
  explicit CellAccumulator(MemoryAccount& memory) : memory_(memory) {}

  void Resize(size_t groups) final {
    memory_.Add((groups - cells_.size()) * sizeof(Cell));
    cells_.resize(groups);
  }

  void Update(const Vector& values, const Selection& rows, const uint32_t* groups) final {
    const uint8_t* const is_set = values.is_set();
    Cell* const cells = cells_.data();
    if (groups) {
      for (const size_t row : rows) {
        if (is_set[row]) self().Add(cells[*groups], values, row);
        groups++;
      }
      return;
    }
    // A local, which the compiler can keep in registers.
    Cell only = std::move(cells[0]);
    for (const size_t row : rows) {
      if (is_set[row]) self().Add(only, values, row);
    }
    cells[0] = std::move(only);
  }

  void Merge(Accumulator& other, const std::vector<uint32_t>& groups) final {
    std::vector<Cell>& theirs = static_cast<CellAccumulator&>(other).cells_;
    for (size_t i = 0; i < groups.size(); i++) self().Combine(cells_[groups[i]], theirs[i]);
    theirs = std::vector<Cell>();
  }

 protected:
  MemoryAccount& memory_;
  std::vector<Cell> cells_;

 private:
  Self& self() { return static_cast<Self&>(*this); }
};

// In sum.cc. A wide sum is 16 bytes that sort as the integer does: big-endian, with the sign bit
// flipped.
std::unique_ptr<Accumulator> NewSum(Measure measure, Domain input, MemoryAccount& memory);
// In extreme.cc.
std::unique_ptr<Accumulator> NewExtreme(Measure measure, Domain input, MemoryAccount& memory);

// In distinct.cc.
std::unique_ptr<Accumulator> NewDistinctCount(Measure measure, Domain input, MemoryAccount& memory);
// In percentile.cc.
std::unique_ptr<Accumulator> NewPercentiles(Measure measure, Domain input, MemoryAccount& memory);

}  // namespace lmview

#endif
