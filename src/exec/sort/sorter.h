// Keeps the first rows in a query's order, and never more of them than its limit.
#ifndef LMVIEW_EXEC_SORTER_H_
#define LMVIEW_EXEC_SORTER_H_

#include <optional>
#include <string>

#include "exec/memory_budget.h"
#include "exec/sink.h"
#include "exec/sort/cutoff.h"

namespace lmview {

// A place in a query's order. As bytes, each part follows its size in 32 bits.
struct Position {
  // Nothing, if the bytes are no position.
  static std::optional<Position> From(Bytes bytes);

  Bytes sort_key;
  Row entry;  // With a value only among duplicates.
};

// Sets `key` to bytes that order one row as these columns do, or with `backward` the other way
// round.
void MakeSortKey(ColumnBatch& batch, size_t row, const std::vector<SortColumn>& columns,
                 bool backward, Buffer& key);

class Sorter final : public ResultSink {
 public:
  struct Options {
    size_t limit;
    size_t offset = 0;  // The rows to skip before those.
    // Whether to look for one row more, and so tell where a next page would start.
    bool pages = false;
    // Only rows after this count. A query with no sort starts its range there instead.
    std::optional<Position> after{};
    // Rows are written as offsets from this. Without it, in a write transaction, by their keys.
    const char* map = nullptr;
    // A source that has the query's order fills only a page of this size, if it is below the limit.
    size_t page_size = SIZE_MAX;
    // Whether each row is written with its score after it.
    bool has_scores = false;
  };

  Sorter(const ScanRange& range, const Program& program, const Options& options,
         MemoryBudget& budget);

  bool Begin(const Source& source) override;
  bool Take(ColumnBatch& batch) override;
  size_t Wanted() const override { return capacity_ - size(); }
  void Seal(CancelCheck check) override;
  void Merge(ResultSink& other, CancelCheck check) override;
  bool CanEndBefore(uint64_t order) override;
  // The size of the next page's position in 32 bits, that position, and then each row. With
  // `options.pages`, the number of all matches comes first: a double, or -1 if it has not seen all.
  void Write(Buffer& out, CancelCheck check) override;

  // These two are of the rows that it gives.
  size_t count() const {
    return std::max(std::min(size(), limit_), options_.offset) - options_.offset;
  }
  const Row& row(size_t i) const { return kept_[ranks_[options_.offset + i].index].row; }
  double score(size_t i) const { return kept_[ranks_[options_.offset + i].index].score; }
  bool has_next_page() const { return size() > limit_ || ends_early_; }

 private:
  // What is sorted. Most comparisons end within the head.
  struct Rank {
    uint64_t head[2];  // The start of the sort key.
    uint64_t order;
    size_t index;  // In kept_.
  };

  struct Kept {
    Row row;  // Until the end of its batch, it may have no key.
    double score;
    uint64_t first_ordinal;
    size_t key_size;
    std::string tail;  // The rest of the sort key.
  };

  size_t size() const { return ranks_.size(); }
  void Charge(size_t tail_size);
  bool IsBefore(const Rank& a, const Rank& b) const;
  void Reset(size_t limit, bool pages);
  uint64_t RoughOrdinalOf(const Vector& first, size_t row) const;
  void DropPastCutoff(ColumnBatch& batch);
  bool IsAfterStart(const ColumnBatch& batch, size_t row) const;
  void Keep(const ColumnBatch& batch, size_t row, uint64_t first_ordinal);
  void AppendSortKeyOf(const Rank& rank, Buffer& out) const;
  void WritePosition(const Rank& rank, Buffer& out) const;

  const ScanRange& range_;
  const std::vector<SortColumn>& columns_;
  const Options options_;
  std::optional<MemoryAccount> memory_;  // Only if the query has a maxMemory.
  size_t limit_;                         // With the offset.
  size_t capacity_;
  std::vector<Rank> ranks_;  // Once it is full, a heap with the last row on top.
  std::vector<Kept> kept_;
  // A row whose first rough ordinal is past this cannot be among the first.
  uint64_t threshold_ = UINT64_MAX;
  std::optional<Cutoff> cutoff_;
  bool has_new_last_ = false;  // Whether the cutoff is behind.
  // The rows of this batch that have been kept, and their places in kept_. Finding a row's entry
  // may take a lookup, which is saved if a later one takes its place.
  std::vector<std::pair<size_t, size_t>> taken_;
  size_t matches_ = 0;
  bool has_tails_ = false;
  bool any_order_ = false;
  bool ends_early_ = false;
  Buffer key_;
};

// Reads the rows that a Sorter has written. `at` is past the position.
class RowList {
 public:
  RowList(Bytes bytes, size_t at) : bytes_(bytes), at_(at) {}

  size_t at() const { return at_; }
  bool ended() const { return at_ >= bytes_.size(); }
  Row TakeFrom(const char* map, size_t map_size);
  Row TakeKey();
  double TakeScore() { return Load<double>(TakeBytes(sizeof(double)).data()); }

 private:
  Bytes TakeBytes(size_t size);

  Bytes bytes_;
  size_t at_;
};

}  // namespace lmview

#endif
