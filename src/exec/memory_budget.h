// The memory that one query may hold, on all of its threads together.
//
// It covers what grows with the data: groups and their measures, and sorted rows if the
// query has set the limit itself. A thread's batch has
// a bound of its own.
#ifndef LMVIEW_EXEC_MEMORY_BUDGET_H_
#define LMVIEW_EXEC_MEMORY_BUDGET_H_

#include <atomic>
#include <string>

#include "base/bytes.h"
#include "base/errors.h"
#include "base/large_vector.h"

namespace lmview {

class MemoryBudget {
 public:
  // Room for 256 MiB of groups' values and measures, and for the tables that find a million groups.
  static constexpr size_t kDefaultBytes = size_t{352} << 20;

  // 0 stands for the default.
  explicit MemoryBudget(size_t limit) : limit_(limit ? limit : kDefaultBytes) {}

  // Whether threads should stop keeping groups of their own. That leaves room to merge those.
  bool IsGettingTight() const { return used_.load(std::memory_order_relaxed) > limit_ / 4; }

 private:
  friend class MemoryAccount;

  const size_t limit_;
  std::atomic<size_t> used_{0};
};

// One thread's share of a budget. It draws on that a few kilobytes at a time.
class MemoryAccount {
 public:
  explicit MemoryAccount(MemoryBudget& budget) : budget_(budget) {}
  MemoryAccount(const MemoryAccount&) = delete;
  ~MemoryAccount() { Release(); }

  const MemoryBudget& budget() const { return budget_; }
  size_t held() const { return held_; }

  // Call before taking the memory. Throws ERR_QUERY_LIMIT if the budget lacks it.
  void Add(size_t bytes) {
    if ((held_ += bytes) > drawn_) Draw();
  }
  void Remove(size_t bytes) { held_ -= bytes; }

  // For memory that is about to be freed, or handed to another account.
  void Release() {
    budget_.used_ -= drawn_;
    held_ = drawn_ = 0;
  }

 private:
  void Draw() {
    const size_t more = held_ - drawn_ + std::min<size_t>(budget_.limit_ >> 12, 1 << 16);
    drawn_ += more;
    if ((budget_.used_ += more) <= budget_.limit_) return;
    Refuse("ERR_QUERY_LIMIT", "The query needs more than its " + std::to_string(budget_.limit_) +
                                  " bytes of memory. Raise maxMemory, or ask for less.");
  }

  MemoryBudget& budget_;
  size_t held_ = 0;
  size_t drawn_ = 0;
};

}  // namespace lmview

#endif
