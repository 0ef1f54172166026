// Where a query's rows come from.
#ifndef LMVIEW_EXEC_SOURCE_H_
#define LMVIEW_EXEC_SOURCE_H_

#include <optional>

#include "exec/record_batch.h"
#include "store/txn/walk.h"

namespace lmview {

static_assert(Walk::kMaxRows == kMaxRecords);

// How many rows to read for the next batch. A source goes by whichever suits it.
struct BatchSize {
  size_t most;    // What the executor has time for.
  size_t wanted;  // The matches that would fill the sink.
};

class Source {
 public:
  // It gives up if it turns out slower than the plan's next source. One that keeps the keys' order
  // gives up before its first row, if at all.
  enum State { kGoing, kEnded, kGivenUp };

  virtual ~Source() = default;

  // Does a bounded piece of work, and gives a batch or null. A source of stored records loads them
  // into `records`, and the batch lasts until the next call.
  virtual ColumnBatch* Next(RecordBatch& records, BatchSize size) = 0;
  virtual State state() const = 0;
  // Makes the row with this number the next one. It is in the last batch, or just after it.
  virtual void Rewind(uint64_t order) = 0;
  // The number of the first row that no batch has had.
  virtual uint64_t next_order() const = 0;

  // Whether its rows are numbered in the order of their keys. They also come in that order, unless
  // the plan was made for a sink that takes any.
  virtual bool keeps_key_order() const { return true; }
  // If it knows that its rows are just the query's matches, their number. They are not filtered.
  virtual std::optional<size_t> match_count() const { return {}; }
  // The keys that it has sorted and not yet read, as a list for KeyListSource.
  virtual Bytes unread_keys() const { return {}; }

  // Before the first batch: cuts it into parts for so many threads, and tells how many. 0 if it
  // cannot be cut.
  virtual size_t Split(size_t /*threads*/) { return 0; }
  // Any thread may call this.
  virtual std::unique_ptr<Source> Part(size_t /*index*/) const { return nullptr; }

  // These two are for a source of columns that has been split, and any thread may call them. The
  // first tells what share its parts have read, from 0 to 1.
  virtual std::optional<double> progress() const { return {}; }
  // A source of the same rows, from the first.
  virtual std::unique_ptr<Source> Copy() const { return nullptr; }
};

using Sources = std::vector<std::unique_ptr<Source>>;

// The rows of part N are numbered from N << kPartShift on.
constexpr int kPartShift = 44;
// Many parts for each thread, so that all finish at about the same time.
constexpr size_t kPartsPerThread = 32;

// A source of stored records.
class RowSource : public Source {
 public:
  ColumnBatch* Next(RecordBatch& records, BatchSize size) final {
    if (loaded_ == count_) {
      first_order_ += count_;
      loaded_ = count_ = 0;
      if ((count_ = NextRows(rows_, size)) == 0) return nullptr;
    }
    const bool filters = records.has_condition() && !match_count();
    records.SetScores(scores_ ? scores_ + loaded_ : nullptr);
    loaded_ += records.Load(rows_ + loaded_, count_ - loaded_, next_order(), filters);
    return &records;
  }

  State state() const final { return loaded_ < count_ ? kGoing : RowsState(); }
  uint64_t next_order() const final { return first_order_ + loaded_; }

  void Rewind(uint64_t order) final {
    loaded_ = order - first_order_;
    if (loaded_ < count_) GiveBack(count_ - loaded_);
    count_ = loaded_;
  }

 protected:
  explicit RowSource(uint64_t first_order = 0) : first_order_(first_order) {}

  // Within NextRows: leaves so many numbers out, for work that has given no rows.
  void SkipOrders(size_t count) { first_order_ += count; }

  // Within NextRows: the score of each row that it gives.
  void SetScores(const double* scores) { scores_ = scores; }

  // Up to kMaxRecords rows, and perhaps none.
  virtual size_t NextRows(Row* rows, BatchSize size) = 0;
  virtual State RowsState() const = 0;
  // Takes back the last few of those rows, but not all.
  virtual void GiveBack(size_t count) = 0;

 private:
  uint64_t first_order_;
  const double* scores_ = nullptr;
  size_t count_ = 0;
  size_t loaded_ = 0;
  Row rows_[kMaxRecords];
};

// Every entry of a range.
class ScanSource final : public RowSource {
 public:
  // Without a cursor it has its own. With `goes_on`, it starts after the entry that the cursor is
  // on.
  ScanSource(const ScanRange& range, Cursor* cursor, bool goes_on = false, uint64_t first_order = 0)
      : RowSource(first_order),
        range_(range),
        walk_(range, cursor ? *cursor : own_cursor_.emplace(), goes_on) {}

  size_t Split(size_t threads) override {
    return (parts_ = range_.Split(threads * kPartsPerThread)).size();
  }
  std::unique_ptr<Source> Part(size_t index) const override {
    return std::make_unique<ScanSource>(parts_[index], nullptr, false,
                                        uint64_t{index} << kPartShift);
  }

 private:
  size_t NextRows(Row* rows, BatchSize size) override {
    const size_t most = std::min(size.most, kMaxRecords);
    size_t count = walk_.NextRows(rows, most);
    // A sink that may fill up within this batch gives rows back, which works only within one page.
    if (size.wanted <= kMaxRecords) return count;
    while (2 * count <= most && !walk_.ended()) count += walk_.NextRows(rows + count, most - count);
    return count;
  }
  State RowsState() const override { return walk_.ended() ? kEnded : kGoing; }
  void GiveBack(size_t count) override { walk_.GiveBack(count); }

  const ScanRange& range_;
  std::optional<Cursor> own_cursor_;
  Walk walk_;
  std::vector<ScanRange> parts_;
};

}  // namespace lmview

#endif
