#include "store/early_sync.h"

#include <condition_variable>
#include <mutex>
#include <utility>

#include "base/errors.h"
#include "base/platform.h"

namespace lmview {

struct EarlySync::State {
  void Run(MDB_env* env) {
    std::unique_lock lock(mutex);
    while (std::exchange(wanted, false) && status == 0) {
      lock.unlock();
      const int result = mdb_env_sync(env, 0);
      lock.lock();
      status = result;
    }
    running = false;
    ended.notify_all();
  }

  std::mutex mutex;
  std::condition_variable ended;
  bool wanted = false;
  bool running = false;
  int status = 0;
};

void EarlySync::Request([[maybe_unused]] MDB_env* env) noexcept try {
  // Elsewhere a sync may hold up the writes beside it.
#ifdef __linux__
  unsigned flags;
  if (mdb_env_get_flags(env, &flags) != 0 || flags & MDB_NOSYNC) return;
  if (!state_) state_ = std::make_shared<State>();
  std::lock_guard lock(state_->mutex);
  state_->wanted = true;
  if (state_->running) return;
  StartThread([state = state_, env] { state->Run(env); });
  state_->running = true;
#endif
} catch (...) {
  // The commit syncs all the same.
}

void EarlySync::Wait() noexcept {
  if (!state_) return;
  std::unique_lock lock(state_->mutex);
  state_->wanted = false;
  state_->ended.wait(lock, [this] { return !state_->running; });
}

void EarlySync::Finish() {
  Wait();
  if (const auto state = std::move(state_)) Check(state->status);
}

}  // namespace lmview
