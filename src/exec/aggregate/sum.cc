// Sums and averages.
#include "exec/aggregate/accumulator.h"
#include "exec/aggregate/exact_sums.h"

namespace lmview {
namespace {

template <typename Sum>
struct SumCell {
  Sum sum;
  uint64_t items = 0;
};

Value AverageOf(double sum, uint64_t items) {
  return items == 0 ? Value{} : ValueOfReal(sum / static_cast<double>(items));
}

class IntegerSums final : public CellAccumulator<IntegerSums, SumCell<IntegerSum>> {
 public:
  using Cell = SumCell<IntegerSum>;

  IntegerSums(Measure measure, Domain input, MemoryAccount& memory)
      : CellAccumulator(memory),
        measure_(measure),
        sign_bit_(input == Domain::kSigned ? kSignBit : 0) {}

  LMVIEW_INLINE void Add(Cell& cell, const Vector& values, size_t row) const {
    const uint64_t bits = values.bits()[row];
    cell.sum.Add(bits, (bits & sign_bit_) != 0);
    cell.items++;
  }

  static void Combine(Cell& cell, Cell& other) {
    cell.sum.Add(other.sum);
    cell.items += other.items;
  }

  Value Evaluate(size_t group, double) override {
    const auto& [sum, items] = cells_[group];
    if (measure_ == Measure::kAverage) return AverageOf(sum.Round(), items);
    if (measure_ == Measure::kSum) return ValueOfReal(sum.Round());
    wide_[0] = SwapBytes(sum.high ^ kSignBit);
    wide_[1] = SwapBytes(sum.low);
    return {true, 0, {reinterpret_cast<const char*>(wide_), sizeof wide_}};
  }

 private:
  const Measure measure_;
  const uint64_t sign_bit_;
  uint64_t wide_[2];
};

class RealSums final : public CellAccumulator<RealSums, SumCell<RealSum>> {
 public:
  using Cell = SumCell<RealSum>;

  RealSums(Measure measure, MemoryAccount& memory) : CellAccumulator(memory), measure_(measure) {}

  LMVIEW_INLINE void Add(Cell& cell, const Vector& values, size_t row) {
    cell.sum.Add(BitCast<double>(values.bits()[row]), memory_);
    cell.items++;
  }

  void Combine(Cell& cell, Cell& other) {
    cell.sum.Add(other.sum, memory_);
    cell.items += other.items;
  }

  Value Evaluate(size_t group, double) override {
    const auto& [sum, items] = cells_[group];
    const double rounded = sum.Round();
    if (measure_ == Measure::kSum) return ValueOfReal(rounded);
    if (std::isfinite(rounded)) return AverageOf(rounded, items);
    // Finite values have a finite average, even if their sum is past all doubles.
    constexpr int kScale = 64;
    return ValueOfReal(std::ldexp(sum.Round(-kScale) / static_cast<double>(items), kScale));
  }

 private:
  const Measure measure_;
};

}  // namespace

std::unique_ptr<Accumulator> NewSum(Measure measure, Domain input, MemoryAccount& memory) {
  if (input == Domain::kDouble) return std::make_unique<RealSums>(measure, memory);
  return std::make_unique<IntegerSums>(measure, input, memory);
}

}  // namespace lmview
