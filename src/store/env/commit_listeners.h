// Those in this process who wait for the next commit to a file.
#ifndef LMVIEW_STORE_ENV_COMMIT_LISTENERS_H_
#define LMVIEW_STORE_ENV_COMMIT_LISTENERS_H_

#include <functional>
#include <map>
#include <mutex>

namespace lmview {

class CommitListeners {
 public:
  // Calls `wake` once, on any thread, when this process has made a commit after the one with this
  // id. It takes the place of the owner's last one.
  void Add(const void* owner, size_t seen_id, std::function<void()> wake) {
    const std::lock_guard lock(mutex_);
    if (last_id_ > seen_id) return wake();
    listeners_[owner] = std::move(wake);
  }

  void Remove(const void* owner) {
    const std::lock_guard lock(mutex_);
    listeners_.erase(owner);
  }

  // Once readers can see that commit.
  void Notify(size_t id) {
    const std::lock_guard lock(mutex_);
    last_id_ = id;
    for (const auto& [owner, wake] : listeners_) wake();
    listeners_.clear();
  }

 private:
  std::mutex mutex_;
  size_t last_id_ = 0;
  std::map<const void*, std::function<void()>> listeners_;
};

}  // namespace lmview

#endif
