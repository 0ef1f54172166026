// Exact percentiles, which interpolate between the two nearest values.
#include <utility>

#include "exec/aggregate/accumulator.h"

namespace lmview {
namespace {

using Ordinals = LargeVector<uint64_t>;

// The value of this rank among them, and the next if `needs_next`. It reorders them.
std::pair<uint64_t, uint64_t> SelectAmong(Ordinals& values, size_t rank, bool needs_next) {
  const auto place = values.begin() + rank;
  std::nth_element(values.begin(), place, values.end());
  return {*place, needs_next ? *std::min_element(place + 1, values.end()) : *place};
}

// The same, after Floyd and Rivest. A sample gives two values that almost surely lie on either
// side, and one pass without branches finds the few that are between those.
std::pair<uint64_t, uint64_t> Select(Ordinals& values, size_t rank, bool needs_next) {
  const size_t count = values.size();
  if (count < 1024) return SelectAmong(values, rank, needs_next);
  const size_t stride = static_cast<size_t>(std::cbrt(count)) * 2 + 1;
  Ordinals chosen;
  for (size_t i = 0; i < count; i += stride) chosen.push_back(values[i]);
  const size_t middle = rank / stride, margin = static_cast<size_t>(1.5 * std::sqrt(chosen.size()));
  const uint64_t low = middle < margin ? 0 : SelectAmong(chosen, middle - margin, false).first;
  const uint64_t high = middle + margin >= chosen.size()
                            ? UINT64_MAX
                            : SelectAmong(chosen, middle + margin, false).first;

  chosen.clear();
  size_t below = 0, up_to_high = 0;
  for (size_t first = 0; first < count; first += kMaxBatchRows) {
    uint64_t between[kMaxBatchRows];
    size_t found = 0;
    for (size_t i = first, end = std::min(first + kMaxBatchRows, count); i < end; i++) {
      below += (between[found] = values[i]) < low;
      found += between[found] - low <= high - low;
    }
    up_to_high += found;
    if (low < high) chosen.insert(chosen.end(), between, between + found);
  }
  if (rank < below || rank + needs_next >= below + up_to_high)
    return SelectAmong(values, rank, needs_next);
  return low == high ? std::pair(low, low) : SelectAmong(chosen, rank - below, needs_next);
}

// It keeps every value, as its ordinal.
class Percentiles final : public Accumulator {
 public:
  Percentiles(Domain input, MemoryAccount& memory) : input_(input), memory_(memory) {}

  void Resize(size_t groups) override { ResizeCells(groups_, groups, memory_); }

  void Update(ColumnBatch& batch, uint32_t column, RowGroups groups) override {
    ForEachSet(batch.Column(column), batch.selection(),
               [&, input = input_](size_t i, uint64_t bits) {
                 Ordinals& values = groups_[groups[i]];
                 if (values.size() == values.capacity()) Reserve(values, values.size() + 1);
                 values.push_back(OrdinalFromBits(input, bits));
               });
  }

  void Merge(Accumulator& accumulator, const std::vector<uint32_t>& groups) override {
    ForEachMerged(groups, [&](size_t from, size_t to) {
      const Ordinals others = std::move(static_cast<Percentiles&>(accumulator).groups_[from]);
      Ordinals& values = groups_[to];
      if (values.size() + others.size() > values.capacity())
        Reserve(values, values.size() + others.size());
      values.insert(values.end(), others.begin(), others.end());
    });
  }

  Value Evaluate(size_t group, uint64_t, double fraction) override {
    Ordinals& values = groups_[group];
    if (values.empty()) return {};
    const double position = fraction * static_cast<double>(values.size() - 1),
                 weight = position - std::floor(position);
    const auto [below, above] = Select(values, static_cast<size_t>(position), weight != 0);
    const double low = ToDouble(below), high = ToDouble(above);
    if (low == high || weight == 0) return ValueOfReal(low);
    return ValueOfReal(std::isfinite(high - low) ? low + (high - low) * weight
                                                 : low * (1 - weight) + high * weight);
  }

 private:
  double ToDouble(uint64_t ordinal) const {
    const uint64_t bits = BitsFromOrdinal(input_, ordinal);
    if (input_ == Domain::kDouble) return BitCast<double>(bits);
    return input_ == Domain::kSigned ? static_cast<double>(static_cast<int64_t>(bits))
                                     : static_cast<double>(bits);
  }

  void Reserve(Ordinals& values, size_t needed) {
    const size_t capacity = std::max({needed, 2 * values.capacity(), size_t{3}});
    memory_.Add((capacity - values.capacity()) * sizeof values[0]);
    values.reserve(capacity);
  }

  const Domain input_;
  MemoryAccount& memory_;
  LargeVector<Ordinals> groups_;
};

}  // namespace

std::unique_ptr<Accumulator> NewPercentiles(Measure, Domain input, MemoryAccount& memory) {
  return std::make_unique<Percentiles>(input, memory);
}

}  // namespace lmview
