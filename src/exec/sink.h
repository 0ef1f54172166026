// What becomes of the rows that match.
#ifndef LMVIEW_EXEC_SINK_H_
#define LMVIEW_EXEC_SINK_H_

#include <atomic>

#include "exec/partition.h"
#include "exec/source.h"

namespace lmview {

// Thrown by long work that has been called off.
struct Cancelled {};

// Lets a loop ask often, and cheaply, whether to stop.
class CancelCheck {
 public:
  explicit CancelCheck(const std::atomic<bool>* flag = nullptr) : flag_(flag) {}
  void operator()() const {
    if (flag_ && flag_->load(std::memory_order_relaxed)) throw Cancelled{};
  }

 private:
  const std::atomic<bool>* flag_;
};

class Sink {
 public:
  virtual ~Sink() = default;

  // Before the first row of each source that the plan tries. A source that gave up has given no
  // rows, unless it was out of the keys' order, which only a sorter is offered. False if it needs
  // no row.
  virtual bool Begin(const Source&) { return true; }
  // Takes the selected rows. False once it needs no later one. It reads all of its columns before
  // it changes, so that the executor can try a batch again that has a malformed record.
  virtual bool Take(ColumnBatch& batch) = 0;
  // How many more matches it takes to fill it.
  virtual size_t Wanted() const { return SIZE_MAX; }
};

// A sink that makes a query's whole result. Each thread fills one, and they are then merged.
class ResultSink : public Sink {
 public:
  // Whether to merge it now and go on with an empty one, because the threads together hold much.
  virtual bool ShouldMergeEarly() const { return false; }
  // The columns of a key, if it meets so many keys that threads should divide those among them, and
  // not the rows. `progress` is the share of all rows that the threads have read.
  virtual std::vector<uint32_t> ColumnsToPartition(double /*progress*/) const { return {}; }
  // Before the first row. It is then merged only with one sink for each of the other partitions.
  virtual void SetPartition(Partition) {}
  // After the last row, and before Merge or Write.
  virtual void Seal(CancelCheck) {}
  // `other` is of the same class, and is left unusable.
  virtual void Merge(ResultSink& other, CancelCheck check) = 0;
  // Whether the rows before this one, which is malformed, make the whole answer.
  virtual bool CanEndBefore(uint64_t /*order*/) { return false; }
  virtual void Write(Buffer& out, CancelCheck check) = 0;
};

// Only counts, up to a limit.
class Counter final : public ResultSink {
 public:
  explicit Counter(size_t limit) : limit_(limit) {}

  bool Begin(const Source& source) override {
    const auto known = source.match_count();
    return Add(known.value_or(0)) && !known;
  }
  bool Take(ColumnBatch& batch) override { return Add(batch.selection().size()); }
  size_t Wanted() const override { return limit_ - count_; }
  void Merge(ResultSink& other, CancelCheck) override { Add(static_cast<Counter&>(other).count_); }
  void Write(Buffer& out, CancelCheck) override { out.Put(static_cast<double>(count_)); }
  size_t count() const { return count_; }

 private:
  bool Add(size_t rows) { return (count_ = std::min(limit_, count_ + rows)) < limit_; }

  const size_t limit_;
  size_t count_ = 0;
};

}  // namespace lmview

#endif
