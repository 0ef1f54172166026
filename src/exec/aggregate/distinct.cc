// The exact number of distinct values.
#include <utility>

#include "base/hash.h"
#include "exec/aggregate/accumulator.h"
#include "exec/group/group_finder.h"

namespace lmview {
namespace {

// Without groups, they are the keys of a table.
class DistinctValues final : public Accumulator {
 public:
  explicit DistinctValues(MemoryAccount& memory) : values_(memory) {}

  void Resize(size_t) override {}

  void Update(ColumnBatch& batch, uint32_t column, RowGroups) override {
    uint32_t numbers[kMaxBatchRows];
    values_.Assign(batch, {column}, numbers);
  }

  void Merge(Accumulator& other, const std::vector<uint32_t>&) override {
    values_.table().AddAll(static_cast<DistinctValues&>(other).values_.table());
  }

  void MergeDisjoint(Accumulator& other, const std::vector<uint32_t>&) override {
    merged_count_ += static_cast<DistinctValues&>(other).Count();
  }

  size_t short_key_count() const override {
    return values_.table().has_short_keys() ? values_.table().size() : 0;
  }

  Value Evaluate(size_t, uint64_t, double) override {
    return ValueOfReal(static_cast<double>(Count()));
  }

 private:
  size_t Count() const {
    const GroupTable& table = values_.table();
    size_t count = merged_count_;
    for (size_t value = 0; value < table.size(); value++) count += table.ValueOf(value, 0).is_set;
    return count;
  }

  GroupFinder values_;
  size_t merged_count_ = 0;  // Of the values that other partitions have had.
};

// A set of pairs of a group and a word. A number is its own word, and other values are given one.
class DistinctCounts final : public Accumulator {
 public:
  DistinctCounts(Domain input, MemoryAccount& memory)
      : input_(input), memory_(memory), words_(memory) {}

  void Resize(size_t groups) override { ResizeCells(counts_, groups, memory_); }

  void Update(ColumnBatch& batch, uint32_t column, RowGroups groups) override {
    Pair pairs[kMaxBatchRows];
    size_t count = 0;
    const Selection& rows = batch.selection();
    if (IsNumeric(input_)) {
      ForEachSet(batch.Column(column), rows, [&](size_t i, uint64_t bits) {
        pairs[count++] = Pair::Of(groups[i], RankOf(input_, bits));
      });
    } else {
      uint32_t words[kMaxBatchRows];
      words_.Assign(batch, {column}, words);
      NoteUnsetWord();
      for (size_t i = 0, size = rows.size(); i < size; i++) {
        pairs[count] = Pair::Of(groups[i], words[i]);
        count += words[i] != unset_word_;
      }
    }
    AddAll(pairs, count);
  }

  void Merge(Accumulator& accumulator, const std::vector<uint32_t>& groups) override {
    auto& other = static_cast<DistinctCounts&>(accumulator);
    const std::vector<uint32_t> words = words_.table().AddAll(other.words_.table());
    // The other's order is that of its hashes, which would crowd one end of a smaller table.
    while (table_.size() < other.table_.size()) Enlarge();
    Pair pairs[kMaxBatchRows];
    size_t count = 0;
    for (const Pair& pair : other.table_) {
      if (!pair.group_plus_one) continue;
      pairs[count++] = Pair::Of(groups[pair.group_plus_one - 1],
                                IsNumeric(input_) ? pair.word() : words[pair.word()]);
      if (count == kMaxBatchRows) AddAll(pairs, std::exchange(count, 0));
    }
    AddAll(pairs, count);
    other.table_ = LargeVector<Pair>();
  }

  void MergeDisjoint(Accumulator& accumulator, const std::vector<uint32_t>& groups) override {
    const LargeVector<uint64_t>& others = static_cast<DistinctCounts&>(accumulator).counts_;
    ForEachMerged(groups, [&](size_t from, size_t to) { counts_[to] += others[from]; });
  }

  size_t short_key_count() const override { return words_.table().has_short_keys() ? pairs_ : 0; }

  Value Evaluate(size_t group, uint64_t, double) override {
    return ValueOfReal(static_cast<double>(counts_[group]));
  }

 private:
  // In halves, so that it takes 12 bytes.
  struct Pair {
    static Pair Of(uint32_t group, uint64_t word) {
      return {{static_cast<uint32_t>(word), static_cast<uint32_t>(word >> 32)}, group + 1};
    }
    uint64_t word() const { return Load<uint64_t>(halves); }
    uint64_t hash() const { return HashOf(word(), group_plus_one); }

    uint32_t halves[2];
    uint32_t group_plus_one;
  };

  void NoteUnsetWord() {
    for (const GroupTable& table = words_.table(); words_seen_ < table.size(); words_seen_++) {
      if (!table.ValueOf(words_seen_, 0).is_set) unset_word_ = words_seen_;
    }
  }

  // Its place, or the empty one where it belongs.
  LMVIEW_INLINE Pair& Find(const Pair& wanted, uint64_t hash) {
    for (const size_t mask = table_.size() - 1;; hash++) {
      Pair& pair = table_[hash & mask];
      const uint64_t differences =
          (pair.word() ^ wanted.word()) | (pair.group_plus_one ^ wanted.group_plus_one);
      if (differences == 0 || !pair.group_plus_one) return pair;
    }
  }

  void AddAll(const Pair* pairs, size_t count) {
    constexpr size_t kAhead = 16;
    uint64_t hashes[kMaxBatchRows + kAhead];
    for (size_t i = 0; i < count; i++) hashes[i] = pairs[i].hash();
    std::fill_n(hashes + count, kAhead, 0);
    for (size_t i = 0; i < count; i++) {
      // A small table is kept emptier, since each collision costs a branch that cannot be
      // predicted.
      if (pairs_ * (pairs_ < 1 << 13 ? 40 : 8) >= 5 * table_.size()) Enlarge();
      PrefetchMemory(&table_[hashes[i + kAhead] & (table_.size() - 1)]);
      Pair& pair = Find(pairs[i], hashes[i]);
      if (pair.group_plus_one) continue;
      pair = pairs[i];
      pairs_++;
      counts_[pair.group_plus_one - 1]++;
    }
  }

  void Enlarge() {
    const size_t slots = std::max<size_t>(16, 2 * table_.size());
    memory_.Add((slots - table_.size()) * sizeof(Pair));
    LargeVector<Pair> old = std::exchange(table_, LargeVector<Pair>(slots));
    // Without a branch, which could not be predicted.
    size_t used = 0;
    for (const Pair pair : old) used += (old[used] = pair).group_plus_one != 0;
    for (size_t i = 0; i < used; i++) Find(old[i], old[i].hash()) = old[i];
  }

  const Domain input_;
  MemoryAccount& memory_;
  GroupFinder words_;
  uint32_t words_seen_ = 0;
  uint32_t unset_word_ = kNoGroup;
  LargeVector<Pair> table_;
  size_t pairs_ = 0;
  LargeVector<uint64_t> counts_;
};

}  // namespace

std::unique_ptr<Accumulator> NewDistinctCount(Measure, Domain input, MemoryAccount& memory) {
  return std::make_unique<DistinctCounts>(input, memory);
}

std::unique_ptr<Accumulator> NewUngroupedDistinctCount(Measure, Domain, MemoryAccount& memory) {
  return std::make_unique<DistinctValues>(memory);
}

}  // namespace lmview
