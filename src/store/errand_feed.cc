#include "store/errand_feed.h"

#include <algorithm>
#include <utility>

namespace lmview {

void ErrandFeed::Add(Part part) {
  std::lock_guard lock(mutex_);
  if (state_ != kOpen) return;
  parts_.push_back(std::move(part));
  changed_.notify_one();
}

void ErrandFeed::End(State state) {
  std::lock_guard lock(mutex_);
  if (state_ == kOpen) state_ = state;
  changed_.notify_one();
}

std::optional<ErrandFeed::Part> ErrandFeed::Take() {
  using namespace std::chrono;
  // Other writers wait meanwhile, and the JS thread may be blocked on one. The more work would be
  // thrown away, the longer a pause it is worth.
  const microseconds pause = milliseconds{10} + microseconds{2} * results.size();
  constexpr milliseconds kPatience{500};
  std::unique_lock lock(mutex_);
  if (!deadline_) deadline_ = steady_clock::now() + kPatience;
  // By the system clock, because waiting by the steady one needs glibc 2.30.
  const auto until =
      system_clock::now() + std::min<nanoseconds>(pause, *deadline_ - steady_clock::now());
  if (!changed_.wait_until(lock, until, [this] { return state_ != kOpen || !parts_.empty(); })) {
    state_ = kWithdrawn;
  }
  if (state_ == kWithdrawn) parts_.clear();
  if (parts_.empty()) return std::nullopt;
  std::optional<Part> part = std::move(parts_.front());
  parts_.pop_front();
  return part;
}

bool ErrandFeed::IsWhole() {
  std::lock_guard lock(mutex_);
  return state_ == kClosed;
}

}  // namespace lmview
