// What becomes of the rows that match.
#ifndef LMVIEW_QUERY_COLLECTOR_H_
#define LMVIEW_QUERY_COLLECTOR_H_

#include <atomic>

#include "query/evaluator.h"
#include "store/walk.h"

namespace lmview {

// A record that is no message.
struct RecordFault {
  const char* reason;
  size_t offset;
  Bytes key;
  uint64_t order;
};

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

  // The rows are numbered from `order` on, and higher than all that it has had. False once it needs
  // no later row.
  virtual bool Take(Evaluator& evaluator, const Row* rows, size_t count, uint64_t order) = 0;
  // After the last row, and before Merge.
  virtual void Seal(CancelCheck) {}
  // `other` is of the same class, and is left unusable.
  virtual void Merge(Collector& other, CancelCheck check) = 0;
  // Whether the rows before this one make the whole answer.
  virtual bool IsCompleteBefore(uint64_t) const { return false; }
  virtual void Write(Buffer& out, CancelCheck check) = 0;
};

// Calls `take` with the index of each row that matches, while it gives true. Tells whether it came
// to the end. Throws RecordFault.
template <typename Take>
LMVIEW_INLINE bool ForEachMatch(Evaluator& evaluator, const Row* rows, size_t count, uint64_t order,
                                Take take) {
  // Choosing first, without a branch on each answer, keeps the searches overlapping.
  uint8_t chosen[Walk::kMaxRows];
  size_t chosen_count = count;
  Prefilter& prefilter = evaluator.prefilter();
  const bool filtered = prefilter.IsWorthTrying();
  if (filtered) {
    chosen_count = 0;
    for (size_t i = 0; i < count; i++) {
      chosen[chosen_count] = static_cast<uint8_t>(i);
      chosen_count += prefilter.Passes(BytesOf(rows[i].value));
    }
    prefilter.Note(count, chosen_count);
  }
  size_t i = 0;
  try {
    for (size_t turn = 0; turn < chosen_count; turn++) {
      i = filtered ? chosen[turn] : turn;
      if (evaluator.Matches(BytesOf(rows[i].value)) && !take(i)) return false;
    }
  } catch (const WireFault& fault) {
    // The parts of a split message were joined elsewhere.
    const size_t offset =
        reinterpret_cast<uintptr_t>(fault.at) - reinterpret_cast<uintptr_t>(rows[i].value.mv_data);
    throw RecordFault{fault.reason, offset <= rows[i].value.mv_size ? offset : 0,
                      BytesOf(rows[i].key), order + i};
  }
  return true;
}

// Gives the collector a whole extent, on this thread.
void Collect(const Extent& extent, Cursor& cursor, const Program& program, Collector& collector);

// Only counts, up to a limit.
class Counter final : public Collector {
 public:
  explicit Counter(size_t limit) : limit_(limit) {}

  bool Take(Evaluator& evaluator, const Row* rows, size_t count, uint64_t order) override;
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
