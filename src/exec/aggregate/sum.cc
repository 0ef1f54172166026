// Sums and averages.
#include "exec/aggregate/accumulator.h"
#include "exec/aggregate/exact_sums.h"

namespace lmview {
namespace {

// A number for each group, which takes no memory while all are 0.
template <typename Number>
class Cells {
 public:
  explicit Cells(MemoryAccount& memory) : memory_(memory) {}

  void Resize(size_t groups) {
    groups_ = groups;
    if (!cells_.empty()) ResizeCells(cells_, groups, memory_);
  }
  Number operator[](size_t group) const { return cells_.empty() ? 0 : cells_[group]; }
  Number* data() {
    if (cells_.empty()) ResizeCells(cells_, groups_, memory_);
    return cells_.data();
  }
  void Add(size_t group, Number number) {
    if (number != 0) data()[group] += number;
  }

 private:
  MemoryAccount& memory_;
  size_t groups_ = 0;
  LargeVector<Number> cells_;
};

// Sums of integers, and of those doubles that come as small whole numbers. It also counts the rows
// that are unset.
class IntegerSums : public Accumulator {
 public:
  IntegerSums(Measure measure, MemoryAccount& memory) : measure_(measure), memory_(memory) {}

  void Resize(size_t groups) override {
    lows_.Resize(groups);
    wraps_.Resize(groups);
    unset_.Resize(groups);
  }

  void Update(ColumnBatch& batch, uint32_t column, RowGroups groups) final {
    const Selection& rows = batch.selection();
    const CodedVector* const coded = batch.Codes(column);
    if (const auto largest = coded ? coded->dictionary->LargestIfSmall() : std::nullopt) {
      return coded->WithCodes(
          [&](auto codes) { AddCodes(codes, *coded->dictionary, *largest, rows, groups); });
    }
    const Vector& values = batch.Column(column);
    const bool has_unset = std::memchr(values.is_set(), 0, rows.span()) != nullptr;
    if (has_unset)
      CountUnset(rows, groups, [is_set = values.is_set()](size_t row) { return !is_set[row]; });
    AddValues(values, rows, groups, has_unset);
  }

  void Merge(Accumulator& accumulator, const std::vector<uint32_t>& groups) override {
    auto& other = static_cast<IntegerSums&>(accumulator);
    room_ = 0;
    ForEachMerged(groups, [&](size_t from, size_t to) {
      Add(to, other.lows_[from]);
      wraps_.Add(to, other.wraps_[from]);
      unset_.Add(to, other.unset_[from]);
    });
  }

  Value Evaluate(size_t group, uint64_t rows, double) override {
    const IntegerSum sum = SumOf(group);
    if (measure_ != Measure::kWideSum) return ResultOf(sum.Round(), group, rows);
    wide_[0] = SwapBytes(sum.high ^ kSignBit);
    wide_[1] = SwapBytes(sum.low);
    return {true, 0, {reinterpret_cast<const char*>(wide_), sizeof wide_}};
  }

 protected:
  virtual void AddValues(const Vector& values, const Selection& rows, RowGroups groups,
                         bool has_unset) {
    const uint8_t* const is_set = values.is_set();
    const uint64_t* const bits = values.bits();
    const uint64_t sign_bit = values.domain() == Domain::kSigned ? 1 : 0;
    const uint64_t largest = OrOfAtLeast(
        rows, [=](size_t row) { return bits[row] ^ (0 - (bits[row] >> 63 & sign_bit)); });
    // An unsigned number with its top bit set is added as the signed one that is 2^64 less.
    if (largest >> 63)
      ForEachSet(values, rows,
                 [&](size_t i, uint64_t number) { wraps_.Add(groups[i], number >> 63); });
    if (!has_unset) return AddEach(rows, groups, largest, [bits](size_t row) { return bits[row]; });
    AddEach(rows, groups, largest,
            [=](size_t row) { return bits[row] & (0 - uint64_t{is_set[row]}); });
  }

  IntegerSum SumOf(size_t group) const {
    return {static_cast<uint64_t>(lows_[group]), wraps_[group] - (lows_[group] < 0)};
  }

  Value ResultOf(double sum, size_t group, uint64_t rows) const {
    const uint64_t items = rows - unset_[group];
    if (measure_ == Measure::kSum) return ValueOfReal(sum);
    return items == 0 ? Value{} : ValueOfReal(sum / static_cast<double>(items));
  }

  const Measure measure_;
  MemoryAccount& memory_;

 private:
  void Add(size_t group, int64_t number) {
    if (number != 0 && AddOverflows(lows_.data()[group], number))
      wraps_.Add(group, number < 0 ? UINT64_MAX : 1);
  }

  // Tells whether so many more numbers, none further from 0 than one past this, can wrap no sum
  // around.
  bool TakeRoom(size_t count, uint64_t largest) {
    const bool has_room = largest >> 51 == 0 && (largest + 1) * count <= room_;
    room_ = has_room ? room_ - (largest + 1) * count : 0;
    return has_room;
  }

  template <typename NumberAt>
  void AddEach(const Selection& rows, RowGroups groups, uint64_t largest, NumberAt number_at) {
    int64_t* const lows = lows_.data();
    const auto signed_at = [number_at](size_t row) { return static_cast<int64_t>(number_at(row)); };
    if (!TakeRoom(rows.size(), largest)) {
      ForEach(rows, [&](size_t i, size_t row) { Add(groups[i], signed_at(row)); });
    } else if (const uint32_t* const each = groups.each) {
      ForEach(rows, [=](size_t i, size_t row) { lows[each[i]] += signed_at(row); });
    } else {
      int64_t sum = 0;
      ForEach(rows, [&](size_t, size_t row) { sum += signed_at(row); });
      lows[groups.only] += sum;
    }
  }

  template <typename IsUnset>
  void CountUnset(const Selection& rows, RowGroups groups, IsUnset is_unset) {
    if (const uint32_t* group = groups.each) {
      uint64_t* const unset = unset_.data();
      for (const size_t row : rows) unset[*group++] += is_unset(row);
    } else {
      unset_.Add(groups.only, std::count_if(rows.begin(), rows.end(), is_unset));
    }
  }

  template <typename Codes>
  void AddCodes(Codes codes, const Dictionary& dictionary, uint64_t largest, const Selection& rows,
                RowGroups groups) {
    using Code = typename Codes::Type;
    const uint64_t base = dictionary.scale.base, step = dictionary.scale.step;
    if (groups.each && !dictionary.has_unset)
      return AddEach(rows, groups, largest, [=](size_t row) { return base + codes[row] * step; });
    if (groups.each) {
      CountUnset(rows, groups, [codes](size_t row) { return codes[row] == 0; });
      return AddEach(rows, groups, largest, [=](size_t row) {
        return (base + codes[row] * step) & (0 - uint64_t{codes[row] != 0});
      });
    }
    using Sum = std::conditional_t<sizeof(Code) <= 2, uint32_t, uint64_t>;
    const uint64_t sum =
        FoldCodes(codes, rows, Sum{0}, [](Sum all, Code code) { return all + code; });
    const size_t items = !dictionary.has_unset
                             ? rows.size()
                             : FoldCodes(codes, rows, uint16_t{0}, [](uint16_t count, Code code) {
                                 return static_cast<uint16_t>(count + (code != 0));
                               });
    unset_.Add(groups.only, rows.size() - items);
    TakeRoom(items, largest);
    Add(groups.only, static_cast<int64_t>(base * items + step * sum));
  }

  // A sum is its low part, and 2^64 for each time that this has wrapped around.
  Cells<int64_t> lows_{memory_};
  Cells<uint64_t> wraps_{memory_};
  Cells<uint64_t> unset_{memory_};
  uint64_t room_ = INT64_MAX;  // Any low part can move this far without wrapping.
  uint64_t wide_[2];
};

// Whether rows of one group mostly come together, as those of a day do in the order of time.
bool HasLongRuns(const uint32_t* groups, size_t count) {
  constexpr size_t kLongRun = 64;
  return count >= kLongRun * Vectorised([=] {
                    uint32_t runs = 1;
                    for (size_t i = 1; i < count; i++) runs += groups[i] != groups[i - 1];
                    return runs;
                  });
}

class RealSums final : public IntegerSums {
 public:
  using IntegerSums::IntegerSums;

  void Resize(size_t groups) override {
    IntegerSums::Resize(groups);
    ResizeCells(sums_, groups, memory_);
  }

  void Merge(Accumulator& accumulator, const std::vector<uint32_t>& groups) override {
    IntegerSums::Merge(accumulator, groups);
    LargeVector<RealSum>& others = static_cast<RealSums&>(accumulator).sums_;
    ForEachMerged(groups, [&](size_t from, size_t to) { sums_[to].Add(others[from], memory_); });
    others = LargeVector<RealSum>();
  }

  Value Evaluate(size_t group, uint64_t rows, double) override {
    RealSum sum;
    sum.Add(sums_[group], memory_);
    sum.Add(SumOf(group), memory_);
    const double rounded = sum.Round();
    if (measure_ == Measure::kSum || std::isfinite(rounded)) return ResultOf(rounded, group, rows);
    // Finite values have a finite average, even if their sum is past all doubles.
    constexpr int kScale = 64;
    return ValueOfReal(
        std::ldexp(BitCast<double>(ResultOf(sum.Round(-kScale), group, rows).bits), kScale));
  }

 private:
  void AddValues(const Vector& values, const Selection& rows, RowGroups groups,
                 bool has_unset) override {
    const size_t count = rows.size();
    if (groups.each && !HasLongRuns(groups.each, count)) {
      return ForEachSet(values, rows,
                        [this, sums = sums_.data(), each = groups.each](size_t i, uint64_t bits) {
                          sums[each[i]].Add(BitCast<double>(bits), memory_);
                        });
    }
    const uint64_t* bits = values.bits();
    uint64_t chosen[kMaxBatchRows];
    if (has_unset || !rows.is_whole()) {
      uint64_t* out = chosen;
      for (const size_t row : rows) *out++ = bits[row] & (0 - uint64_t{values.is_set()[row]});
      bits = chosen;
    }
    for (size_t first = 0, end; first < count; first = end) {
      end = groups.each ? first + 1 : count;
      while (end < count && groups.each[end] == groups.each[first]) end++;
      sums_[groups[first]].AddAll(bits + first, end - first, memory_);
    }
  }

  LargeVector<RealSum> sums_;
};

}  // namespace

std::unique_ptr<Accumulator> NewSum(Measure measure, Domain input, MemoryAccount& memory) {
  if (input == Domain::kDouble) return std::make_unique<RealSums>(measure, memory);
  return std::make_unique<IntegerSums>(measure, memory);
}

}  // namespace lmview
