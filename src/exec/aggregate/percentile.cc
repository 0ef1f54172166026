// Exact percentiles, which interpolate between the two nearest values.
#include <deque>
#include <utility>

#include "exec/aggregate/accumulator.h"

namespace lmview {
namespace {

// It keeps every value, as a double's ordinal. Only Evaluate brings those of a group together.
class Percentiles final : public Accumulator {
 public:
  Percentiles(Domain input, MemoryAccount& memory) : input_(input), memory_(memory) {}

  void Resize(size_t groups) override { ResizeCells(ends_, groups, memory_); }

  void Update(ColumnBatch& batch, uint32_t column, RowGroups groups) override {
    const Vector& values = batch.Column(column);
    const Selection& rows = batch.selection();
    Charge(
        std::count_if(rows.begin(), rows.end(), [&](size_t row) { return values.is_set()[row]; }));
    ForEachSet(values, rows,
               [&](size_t i, uint64_t bits) { Add(groups[i], OrdinalOf(ToDouble(bits))); });
  }

  void Merge(Accumulator& accumulator, const std::vector<uint32_t>& groups) override {
    auto& other = static_cast<Percentiles&>(accumulator);
    Charge(other.added_.size());
    for (; !other.added_.empty(); other.added_.pop_front())
      Add(groups[other.added_.front().group], other.added_.front().ordinal());
  }

  Value Evaluate(size_t group, uint64_t, double fraction) override {
    if (!is_grouped_) BringTogether();
    uint64_t* const first = ordinals_.get() + (group == 0 ? 0 : ends_[group - 1]);
    uint64_t* const end = ordinals_.get() + ends_[group];
    if (first == end) return {};
    const double position = fraction * static_cast<double>(end - first - 1),
                 weight = position - std::floor(position);
    uint64_t* const below = first + static_cast<size_t>(position);
    std::nth_element(first, below, end);
    const double low = FromOrdinal(*below),
                 high = weight == 0 ? low : FromOrdinal(*std::min_element(below + 1, end));
    if (low == high || weight == 0) return ValueOfReal(low);
    return ValueOfReal(std::isfinite(high - low) ? low + (high - low) * weight
                                                 : low * (1 - weight) + high * weight);
  }

 private:
  // In halves, so that it takes 12 bytes.
  struct Added {
    uint64_t ordinal() const { return Load<uint64_t>(halves); }

    uint32_t halves[2];
    uint32_t group;
  };

  static double FromOrdinal(uint64_t ordinal) {
    return BitCast<double>(BitsFromOrdinal(Domain::kDouble, ordinal));
  }

  double ToDouble(uint64_t bits) const {
    if (input_ == Domain::kDouble) return BitCast<double>(bits);
    return input_ == Domain::kSigned ? static_cast<double>(static_cast<int64_t>(bits))
                                     : static_cast<double>(bits);
  }

  // Each value takes room twice: where it is added, and among its group's.
  void Charge(size_t values) { memory_.Add(values * (sizeof(Added) + sizeof(uint64_t))); }

  void Add(uint32_t group, uint64_t ordinal) {
    Added added{{}, group};
    std::memcpy(added.halves, &ordinal, sizeof ordinal);
    added_.push_back(added);
    ends_[group]++;
  }

  void BringTogether() {
    is_grouped_ = true;
    ordinals_.reset(new uint64_t[added_.size()]);
    size_t start = 0;
    for (size_t& end : ends_) start += std::exchange(end, start);
    for (; !added_.empty(); added_.pop_front())
      ordinals_[ends_[added_.front().group]++] = added_.front().ordinal();
  }

  const Domain input_;
  MemoryAccount& memory_;
  std::deque<Added> added_;
  std::vector<size_t>
      ends_;  // Of each group's ordinals. Until they are brought together, their number.
  std::unique_ptr<uint64_t[]> ordinals_;
  bool is_grouped_ = false;
};

}  // namespace

std::unique_ptr<Accumulator> NewPercentiles(Measure, Domain input, MemoryAccount& memory) {
  return std::make_unique<Percentiles>(input, memory);
}

}  // namespace lmview
