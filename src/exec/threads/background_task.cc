#include "exec/threads/background_task.h"

#include <atomic>
#include <exception>
#include <mutex>

#include "base/errors.h"
#include "exec/threads/pool.h"

namespace lmview {

class BackgroundTask::TaskLane final : public Lane {
 public:
  TaskLane(std::function<bool()> step, std::function<void()> on_done)
      : step_(std::move(step)), on_done_(std::move(on_done)) {}

  bool Advance() override {
    std::unique_lock lock(turn_);
    const auto deadline = std::chrono::steady_clock::now() + kTurn;
    try {
      while (!cancelled_ && step_()) {
        if (std::chrono::steady_clock::now() >= deadline) return true;
      }
    } catch (...) {
      failure_ = std::current_exception();
    }
    if (cancelled_) return false;
    done_ = true;
    lock.unlock();
    on_done_();
    return false;
  }

  void Cancel() {
    cancelled_ = true;
    std::lock_guard wait(turn_);
  }

  void CheckSucceeded() {
    std::lock_guard lock(turn_);
    if (!done_) RefuseCall("time for a result");
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  const std::function<bool()> step_;
  const std::function<void()> on_done_;
  std::atomic<bool> cancelled_{false};
  std::mutex turn_;  // Held throughout each.
  std::exception_ptr failure_;
  bool done_ = false;
};

BackgroundTask::BackgroundTask(std::function<bool()> step, unsigned pool_threads,
                               std::function<void()> on_done)
    : lane_(std::make_shared<TaskLane>(std::move(step), std::move(on_done))) {
  AddToPool(lane_, pool_threads);
}

BackgroundTask::~BackgroundTask() { lane_->Cancel(); }

void BackgroundTask::CheckSucceeded() const { lane_->CheckSucceeded(); }

}  // namespace lmview
