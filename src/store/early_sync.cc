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
      std::lock_guard own_turn(turn);
      const int result = mdb_env_sync(env, 0);
      lock.lock();
      if (result != 0) status = result;
    }
    running = false;
    ended.notify_all();
  }

  std::mutex turn;  // Held from the start of a sync until its outcome is noted. Taken first.
  std::mutex mutex;
  std::condition_variable ended;
  bool requested = false;  // By the present transaction. Only its thread changes this.
  bool wanted = false;
  bool running = false;
  int status = 0;      // For that transaction.
  int unreported = 0;  // Left by one that was aborted.
};

EarlySync::EarlySync() : state_(std::make_shared<State>()) {}

void EarlySync::Request([[maybe_unused]] MDB_env* env) noexcept try {
  std::lock_guard lock(state_->mutex);
  state_->requested = true;
  // Elsewhere a sync may hold up the writes beside it.
#ifdef __linux__
  unsigned flags;
  if (mdb_env_get_flags(env, &flags) != 0 || flags & MDB_NOSYNC) return;
  state_->wanted = true;
  if (state_->running) return;
  StartThread([state = state_, env] { state->Run(env); });
  state_->running = true;
#endif
} catch (...) {
  // The commit syncs all the same.
}

int EarlySync::End(bool reports) noexcept {
  State& state = *state_;
  std::unique_lock lock(state.mutex);
  if (!state.requested) return 0;
  state.wanted = false;
  state.ended.wait(lock, [&] { return !state.running; });
  lock.unlock();
  std::lock_guard own_turn(state.turn);
  lock.lock();
  state.requested = false;
  if (!reports && state.status != 0) state.unreported = state.status;
  return std::exchange(state.status, 0);
}

void EarlySync::Finish() { Check(End(true)); }

void EarlySync::Abandon() noexcept { End(false); }

void EarlySync::RunBeside(const std::function<int()>& sync) {
  State& state = *state_;
  std::lock_guard own_turn(state.turn);
  const int result = sync();
  std::lock_guard lock(state.mutex);
  const int earlier = std::exchange(state.unreported, 0);
  if (result != 0 && state.requested) state.status = result;
  for (const int status : {result, state.status, earlier}) Check(status);
}

}  // namespace lmview
