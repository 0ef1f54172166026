// The least or the greatest value, in the order of a sort.
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "exec/aggregate/accumulator.h"

namespace lmview {
namespace {

class NumberExtremes final : public Accumulator {
 public:
  NumberExtremes(bool least, Domain input, MemoryAccount& memory)
      : memory_(memory), input_(input), flip_(least ? UINT64_MAX : 0) {}

  void Resize(size_t groups) override { ResizeCells(cells_, groups, memory_); }

  void Update(ColumnBatch& batch, uint32_t column, RowGroups groups) override {
    const CodedVector* const coded = batch.Codes(column);
    if (coded && !coded->dictionary->entries && !groups.each)
      return AddScale(*coded, batch.selection(), groups.only);
    AddValues(batch.Column(column), batch.selection(), groups);
  }

  void AddValues(const Vector& values, const Selection& rows, RowGroups groups) {
    Cell* const cells = cells_.data();
    if (groups.each && input_ != Domain::kDouble) {
      // An integer's ordinal takes just one operation.
      return ForEachSet(values, rows,
                        [cells, each = groups.each, flip = OrdinalOf(0)](size_t i, uint64_t bits) {
                          cells[each[i]] = {std::max(cells[each[i]].best, bits ^ flip), true};
                        });
    }
    if (groups.each)
      return ForEachSet(values, rows,
                        [&](size_t i, uint64_t bits) { Offer(cells[groups.each[i]], bits); });
    // A local, which the compiler can keep in registers.
    Cell only = cells[groups.only];
    ForEachSet(values, rows, [&](size_t, uint64_t bits) { Offer(only, bits); });
    cells[groups.only] = only;
  }

  // On a scale, the extreme code has the extreme value.
  void AddScale(const CodedVector& values, const Selection& rows, uint32_t group) {
    const Dictionary& dictionary = *values.dictionary;
    Scale::Scratch scratch;
    const Value bound =
        dictionary.ValueOf(flip_ ? dictionary.has_unset : dictionary.last_code, scratch);
    if (!bound.is_set || (cells_[group].is_set && OrdinalOf(bound.bits) <= cells_[group].best))
      return;
    const uint64_t code = values.WithCodes([&](auto codes) -> uint64_t {
      using Code = typename decltype(codes)::Type;
      if (!flip_)
        return FoldCodes(codes, rows, Code{0}, [](Code a, Code b) { return std::max(a, b); });
      // Negated, the least code is the greatest, unless it is 0.
      if (!dictionary.has_unset &&
          std::any_of(rows.begin(), rows.end(), [&](size_t row) { return codes[row] == 0; }))
        return 0;
      return static_cast<Code>(0 - FoldCodes(codes, rows, Code{0}, [](Code a, Code b) {
                                 return std::max(a, static_cast<Code>(0 - b));
                               }));
    });
    if (const Value value = dictionary.ValueOf(code, scratch); value.is_set)
      Offer(cells_[group], value.bits);
  }

  void Merge(Accumulator& accumulator, const std::vector<uint32_t>& groups) override {
    const LargeVector<Cell>& others = static_cast<NumberExtremes&>(accumulator).cells_;
    ForEachMerged(groups, [&](size_t from, size_t to) {
      Cell& cell = cells_[to];
      cell = {std::max(cell.best, others[from].best), cell.is_set || others[from].is_set};
    });
  }

  Value Evaluate(size_t group, uint64_t, double) override {
    return {cells_[group].is_set, BitsFromOrdinal(input_, cells_[group].best ^ flip_), {}};
  }

 private:
  struct Cell {
    uint64_t best = 0;  // An ordinal, with its bits flipped for the least.
    bool is_set = false;
  };

  LMVIEW_INLINE uint64_t OrdinalOf(uint64_t bits) const {
    return OrdinalFromBits(input_, bits) ^ flip_;
  }
  LMVIEW_INLINE void Offer(Cell& cell, uint64_t bits) const {
    cell = {std::max(cell.best, OrdinalOf(bits)), true};
  }

  MemoryAccount& memory_;
  const Domain input_;
  const uint64_t flip_;
  LargeVector<Cell> cells_;
};

// Of text or bytes. Those that come on a scale, such as Timestamps, are compared by their integers,
// and kept apart.
class TextExtremes final : public Accumulator {
 public:
  TextExtremes(bool least, MemoryAccount& memory) : memory_(memory), least_(least) {}

  void Resize(size_t groups) override {
    ResizeCells(cells_, groups, memory_);
    for (auto& [meaning, integers] : on_scales_) integers.Resize(groups);
  }

  void Update(ColumnBatch& batch, uint32_t column, RowGroups groups) override {
    const Selection& rows = batch.selection();
    const CodedVector* const coded = batch.Codes(column);
    if (coded && !coded->dictionary->entries) return AddScale(*coded, rows, groups);
    const Vector& values = batch.Column(column);
    size_t i = 0;
    for (const size_t row : rows) {
      if (values.is_set()[row])
        Offer(cells_[groups[i]], CanonicalAt(values, row, canonical_).bytes);
      i++;
    }
  }

  void Merge(Accumulator& accumulator, const std::vector<uint32_t>& groups) override {
    auto& other = static_cast<TextExtremes&>(accumulator);
    ForEachMerged(groups, [&](size_t from, size_t to) {
      if (other.cells_[from]) Offer(cells_[to], *other.cells_[from]);
      other.cells_[from].reset();
    });
    for (auto& [meaning, integers] : other.on_scales_) IntegersOf(meaning).Merge(integers, groups);
  }

  Value Evaluate(size_t group, uint64_t, double) override {
    for (auto& [meaning, integers] : on_scales_) {
      Scale::Scratch scratch;
      if (const Value integer = integers.Evaluate(group, 0, 0); integer.is_set)
        Offer(cells_[group],
              Scale{meaning.first, meaning.second}.ValueOf(integer.bits, scratch).bytes);
    }
    const Cell& cell = cells_[group];
    return cell ? Value{true, 0, *cell} : Value{};
  }

 private:
  using Cell = std::optional<std::string>;

  using Meaning = std::pair<Scale::Unit, uint8_t>;  // With the digits.

  static Domain DomainOf(Scale::Unit unit) {
    return unit == Scale::kJsonOrdinal || unit == Scale::kBytes ? Domain::kUnsigned
                                                                : Domain::kSigned;
  }

  NumberExtremes& IntegersOf(Meaning meaning) {
    const auto [integers, is_new] =
        on_scales_.try_emplace(meaning, least_, DomainOf(meaning.first), memory_);
    if (is_new) integers->second.Resize(cells_.size());
    return integers->second;
  }

  void AddScale(CodedVector values, const Selection& rows, RowGroups groups) {
    Dictionary as_integers = *values.dictionary;
    const Scale::Unit unit = std::exchange(as_integers.scale.unit, Scale::kInteger);
    NumberExtremes& extremes = IntegersOf({unit, as_integers.scale.digits});
    values.dictionary = &as_integers;
    if (!groups.each) return extremes.AddScale(values, rows, groups.only);
    integers_.Reset(DomainOf(unit), rows.span());
    values.Decode(rows, integers_);
    extremes.AddValues(integers_, rows, groups);
  }

  void Offer(Cell& cell, Bytes bytes) {
    if (cell && (least_ ? bytes >= *cell : bytes <= *cell)) return;
    memory_.Remove(cell ? cell->size() : 0);
    memory_.Add(bytes.size());
    // A new string, since the old one would keep its size.
    cell.emplace(bytes);
  }

  MemoryAccount& memory_;
  const bool least_;
  LargeVector<Cell> cells_;
  Buffer canonical_;
  std::map<Meaning, NumberExtremes> on_scales_;
  Vector integers_;
};

}  // namespace

std::unique_ptr<Accumulator> NewExtreme(Measure measure, Domain input, MemoryAccount& memory) {
  const bool least = measure == Measure::kMin;
  if (IsNumeric(input)) return std::make_unique<NumberExtremes>(least, input, memory);
  return std::make_unique<TextExtremes>(least, memory);
}

}  // namespace lmview
