// Syncs the pages that a long transaction has already written, on a thread of its own, so that its
// commit has few left to wait for.
//
// The system reports a lost page to one sync only. So this passes each failure on to all whom it
// may concern: that transaction's commit, and the user's own syncs.
#ifndef LMVIEW_STORE_EARLY_SYNC_H_
#define LMVIEW_STORE_EARLY_SYNC_H_

#include <lmdb.h>

#include <functional>
#include <memory>

namespace lmview {

class EarlySync {
 public:
  EarlySync();

  // These are for the holder of the write lock, who must call one of the last two before letting go
  // of that. Request does nothing under MDB_NOSYNC, or if no thread can be had.
  void Request(MDB_env* env) noexcept;
  // Waits, and throws if a sync has failed since the first request.
  void Finish();
  void Abandon() noexcept;

  // Runs a sync that the user has asked for, on any thread. Throws if it fails, or an early one
  // has.
  void RunBeside(const std::function<int()>& sync);

 private:
  struct State;

  int End(bool reports) noexcept;

  const std::shared_ptr<State> state_;
};

}  // namespace lmview

#endif
