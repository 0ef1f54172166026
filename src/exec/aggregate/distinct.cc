// The exact number of distinct values.
#include <utility>

#include "base/hash.h"
#include "exec/aggregate/accumulator.h"
#include "exec/group_table.h"

namespace lmview {
namespace {

// A set of pairs of a group and a word. A number is its own word, and other values are given one.
class DistinctCounts final : public Accumulator {
 public:
  DistinctCounts(Domain input, MemoryAccount& memory)
      : input_(input), memory_(memory), words_(memory) {}

  void Resize(size_t groups) override {
    memory_.Add((groups - counts_.size()) * sizeof counts_[0]);
    counts_.resize(groups);
  }

  void Update(const Vector& values, const Selection& rows, const uint32_t* groups) override {
    uint32_t words[kMaxBatchRows];
    if (!IsNumeric(input_)) words_.Assign({&values}, rows, words);
    for (size_t i = 0; i < rows.size(); i++) {
      if (!values.is_set()[rows[i]]) continue;
      Add(groups ? groups[i] : 0,
          IsNumeric(input_) ? RankOf(input_, values.bits()[rows[i]]) : words[i]);
    }
  }

  void Merge(Accumulator& accumulator, const std::vector<uint32_t>& groups) override {
    auto& other = static_cast<DistinctCounts&>(accumulator);
    const std::vector<uint32_t> words = words_.AddAll(other.words_, {input_});
    // The other's order is that of its hashes, which would crowd one end of a smaller table.
    while (table_.size() < other.table_.size()) Enlarge();
    for (const Pair& pair : other.table_) {
      if (pair.group_plus_one)
        Add(groups[pair.group_plus_one - 1], IsNumeric(input_) ? pair.word() : words[pair.word()]);
    }
    other.table_ = std::vector<Pair>();
  }

  Value Evaluate(size_t group, double) override {
    return ValueOfReal(static_cast<double>(counts_[group]));
  }

 private:
  // In halves, so that it takes 12 bytes.
  struct Pair {
    uint64_t word() const { return Load<uint64_t>(halves); }

    uint32_t halves[2];
    uint32_t group_plus_one;
  };

  // Its place, or the empty one where it belongs.
  LMVIEW_INLINE Pair& Find(uint32_t group_plus_one, uint64_t word) {
    const size_t mask = table_.size() - 1;
    for (size_t slot = HashOf(word, group_plus_one);; slot++) {
      Pair& pair = table_[slot & mask];
      if (!pair.group_plus_one || (pair.word() == word && pair.group_plus_one == group_plus_one))
        return pair;
    }
  }

  LMVIEW_INLINE void Add(uint32_t group, uint64_t word) {
    if (8 * pairs_ >= 5 * table_.size()) Enlarge();
    Pair& pair = Find(group + 1, word);
    if (pair.group_plus_one) return;
    std::memcpy(pair.halves, &word, sizeof word);
    pair.group_plus_one = group + 1;
    pairs_++;
    counts_[group]++;
  }

  void Enlarge() {
    const size_t slots = std::max<size_t>(16, 2 * table_.size());
    memory_.Add((slots - table_.size()) * sizeof(Pair));
    for (const Pair& pair : std::exchange(table_, std::vector<Pair>(slots))) {
      if (pair.group_plus_one) Find(pair.group_plus_one, pair.word()) = pair;
    }
  }

  const Domain input_;
  MemoryAccount& memory_;
  GroupTable words_;
  std::vector<Pair> table_;
  size_t pairs_ = 0;
  std::vector<uint64_t> counts_;
};

}  // namespace

std::unique_ptr<Accumulator> NewDistinctCount(Measure, Domain input, MemoryAccount& memory) {
  return std::make_unique<DistinctCounts>(input, memory);
}

}  // namespace lmview
