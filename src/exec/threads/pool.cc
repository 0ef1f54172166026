#include "exec/threads/pool.h"

#include <chrono>
#include <deque>
#include <mutex>
#include <thread>

#include "base/condition.h"
#include "base/errors.h"
#include "base/platform.h"

namespace lmview {
namespace {

constexpr std::chrono::seconds kIdleTime{1};

class Pool {
 public:
  void Add(std::shared_ptr<Lane> lane, unsigned most) {
    std::unique_lock lock(mutex_);
    if (fresh_.size() >= idle_ && threads_ < most) {
      try {
        StartThread([this] { Run(); });
        threads_++;
      } catch (const Failure&) {
        if (threads_ == 0) throw;
      }
    }
    fresh_.push_back(std::move(lane));
    lock.unlock();
    added_.NotifyOne();
  }

 private:
  void Run() {
    YieldToOtherThreads();
    std::unique_lock lock(mutex_);
    // Taking from each queue in turn lets a quick query past any number of slow ones.
    for (bool prefer_fresh = true;; prefer_fresh = !prefer_fresh) {
      idle_++;
      const bool has_work =
          added_.WaitFor(lock, kIdleTime, [this] { return !fresh_.empty() || !begun_.empty(); });
      idle_--;
      if (!has_work) break;
      auto& queue = begun_.empty() || (prefer_fresh && !fresh_.empty()) ? fresh_ : begun_;
      std::shared_ptr<Lane> lane = std::move(queue.front());
      queue.pop_front();
      lock.unlock();
      if (!lane->Advance()) lane.reset();
      // With every core busy, a JS thread that has woken would wait out this one's time slice.
      if (lane) std::this_thread::yield();
      lock.lock();
      if (!lane) continue;
      begun_.push_back(std::move(lane));
      if (idle_ > 0 && begun_.size() + fresh_.size() > 1) added_.NotifyOne();
    }
    threads_--;
  }

  std::mutex mutex_;
  Condition added_;
  std::deque<std::shared_ptr<Lane>> fresh_;
  std::deque<std::shared_ptr<Lane>> begun_;
  unsigned threads_ = 0;
  size_t idle_ = 0;
};

}  // namespace

void AddToPool(std::shared_ptr<Lane> lane, unsigned threads) {
  // Never destroyed: its threads may still run while the process exits.
  static Pool* pool = new Pool;
  pool->Add(std::move(lane), threads);
}

}  // namespace lmview
