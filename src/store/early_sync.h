// Syncs the pages that a long transaction has already written, on a thread of its own, so that its
// commit has few left to wait for.
#ifndef LMVIEW_STORE_EARLY_SYNC_H_
#define LMVIEW_STORE_EARLY_SYNC_H_

#include <lmdb.h>

#include <memory>

namespace lmview {

// Only the holder of the write lock may use it, and must call Wait before letting go of that.
class EarlySync {
 public:
  // Does nothing under MDB_NOSYNC, or if no thread can be had.
  void Request(MDB_env* env) noexcept;
  void Wait() noexcept;
  // Waits, and throws if a sync has failed since the last call. The system reports a lost page only
  // once, so the commit's own sync would pass.
  void Finish();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace lmview

#endif
