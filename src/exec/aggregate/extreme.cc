// The least or the greatest value, in the order of a sort.
#include <optional>
#include <string>

#include "exec/aggregate/accumulator.h"

namespace lmview {
namespace {

struct NumberCell {
  uint64_t best = 0;  // An ordinal, with its bits flipped for the least.
  bool is_set = false;
};

class NumberExtremes final : public CellAccumulator<NumberExtremes, NumberCell> {
 public:
  NumberExtremes(bool least, Domain input, MemoryAccount& memory)
      : CellAccumulator(memory), input_(input), flip_(least ? UINT64_MAX : 0) {}

  LMVIEW_INLINE void Add(NumberCell& cell, const Vector& values, size_t row) const {
    cell = {std::max(cell.best, OrdinalFromBits(input_, values.bits()[row]) ^ flip_), true};
  }

  static void Combine(NumberCell& cell, NumberCell& other) {
    cell = {std::max(cell.best, other.best), cell.is_set || other.is_set};
  }

  Value Evaluate(size_t group, double) override {
    return {cells_[group].is_set, BitsFromOrdinal(input_, cells_[group].best ^ flip_), {}};
  }

 private:
  const Domain input_;
  const uint64_t flip_;
};

using TextCell = std::optional<std::string>;

// Of text or bytes.
class TextExtremes final : public CellAccumulator<TextExtremes, TextCell> {
 public:
  TextExtremes(bool least, MemoryAccount& memory) : CellAccumulator(memory), least_(least) {}

  void Add(TextCell& cell, const Vector& values, size_t row) {
    Offer(cell, CanonicalAt(values, row, canonical_).bytes);
  }

  void Combine(TextCell& cell, TextCell& other) {
    if (other) Offer(cell, *other);
    other.reset();
  }

  Value Evaluate(size_t group, double) override {
    const TextCell& cell = cells_[group];
    return cell ? Value{true, 0, *cell} : Value{};
  }

 private:
  void Offer(TextCell& cell, Bytes bytes) {
    if (cell && (least_ ? bytes >= *cell : bytes <= *cell)) return;
    memory_.Remove(cell ? cell->size() : 0);
    memory_.Add(bytes.size());
    // A new string, since the old one would keep its size.
    cell.emplace(bytes);
  }

  const bool least_;
  Buffer canonical_;
};

}  // namespace

std::unique_ptr<Accumulator> NewExtreme(Measure measure, Domain input, MemoryAccount& memory) {
  const bool least = measure == Measure::kMin;
  if (IsNumeric(input)) return std::make_unique<NumberExtremes>(least, input, memory);
  return std::make_unique<TextExtremes>(least, memory);
}

}  // namespace lmview
