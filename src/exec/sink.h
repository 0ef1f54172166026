// What becomes of the rows that match.
#ifndef LMVIEW_EXEC_SINK_H_
#define LMVIEW_EXEC_SINK_H_

#include <atomic>

#include "format/protobuf/reader.h"
#include "store/txn/walk.h"

namespace lmview {

// A record that is no message.
struct RecordFault {
  const char* reason;
  size_t offset;
  Bytes key;
  uint64_t order;
};

// JS words the error, since it has the key's codec.
[[noreturn]] void RefuseRecord(const RecordFault& fault);
std::string ToHex(Bytes bytes);

inline RecordFault FaultIn(const Row& row, const WireFault& fault, uint64_t order = 0) {
  // The parts of a split message were joined elsewhere.
  const size_t offset =
      reinterpret_cast<uintptr_t>(fault.at) - reinterpret_cast<uintptr_t>(row.value.mv_data);
  return {fault.reason, offset <= row.value.mv_size ? offset : 0, BytesOf(row.key), order};
}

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

// Each thread of a scan fills one, and they are then merged.
class Collector {
 public:
  virtual ~Collector() = default;

  // The page has been loaded with the rows. They are numbered from `order` on, and higher than all
  // that it has had. False once it needs no later row.
  virtual bool Take(Page& page, const Row* rows, uint64_t order) = 0;
  // Rows will not come in the order of their keys. Only a sort is given such.
  virtual void ExpectAnyOrder() {}
  // How many more matches it takes to fill it.
  virtual size_t Wanted() const { return SIZE_MAX; }
  // After the last row, and before Merge.
  virtual void Seal(CancelCheck) {}
  // `other` is of the same class, and is left unusable.
  virtual void Merge(Collector& other, CancelCheck check) = 0;
  // Whether the rows before this one, which is malformed, make the whole answer.
  virtual bool CanEndBefore(uint64_t) { return false; }
  virtual void Write(Buffer& out, CancelCheck check) = 0;
};

static_assert(Walk::kMaxRows == kMaxPageRows);

// Calls `take` with the index of each loaded row that matches, while it gives true. Tells whether
// it came to the end. Throws RecordFault.
template <typename Take>
LMVIEW_INLINE bool ForEachMatch(Page& page, const Row* rows, uint64_t order, Take take) {
  size_t turn = 0;
  try {
    for (; turn < page.size(); turn++) {
      if (page.Matches(turn) && !take(page.RowOf(turn))) return false;
    }
  } catch (const WireFault& fault) {
    throw FaultIn(rows[page.RowOf(turn)], fault, order + page.RowOf(turn));
  }
  return true;
}

// Gives the collector a whole range, on this thread.
void Collect(const ScanRange& range, Cursor& cursor, Page& page, Collector& collector);

// A quicker way than a scan to the rows that can match.
class Shortcut {
 public:
  enum State { kGoing, kEnded, kGivenUp };

  virtual ~Shortcut() = default;

  // Up to Walk::kMaxRows rows, and perhaps none. `wanted` is the collector's.
  virtual size_t NextRows(Row* rows, size_t wanted) = 0;
  virtual bool keeps_key_order() const = 0;
  // One that keeps the keys' order gives up before its first row, if at all.
  State state() const { return state_; }

  // Gives the collector one batch. Once that has ended, it needs only to be sealed.
  State Advance(Page& page, Collector& collector);
  // All batches. False if it has given up.
  bool Collect(Page& page, Collector& collector);

 protected:
  State state_ = kGoing;

 private:
  uint64_t order_ = 0;
};

// Only counts, up to a limit.
class Counter final : public Collector {
 public:
  explicit Counter(size_t limit) : limit_(limit) {}

  bool Take(Page& page, const Row* rows, uint64_t order) override;
  size_t Wanted() const override { return limit_ - count_; }
  void Merge(Collector& other, CancelCheck) override;
  void Write(Buffer& out, CancelCheck) override { out.Put(static_cast<double>(count_)); }
  size_t count() const { return count_; }

 private:
  const size_t limit_;
  size_t count_ = 0;
};

// A short range, or a low limit, should not pay for a whole page.
constexpr size_t kFirstRows = 16;

}  // namespace lmview

#endif
