// Every commit and every sync of an env, and what it takes for none to hide a disk error.
//
// When Linux fails to write a page, it tells one sync of each open file, and marks the page clean.
// The next sync then succeeds without it. So:
// - Syncs take turns, and each sees the outcome of the one before.
// - Once a sync may have lost pages of an earlier commit, this env refuses all writes and syncs.
// - It also notes the loss in the file. The next env to write finds the note, writes those pages
//   again from memory, and syncs them.
#ifndef LMVIEW_STORE_ENV_DURABILITY_H_
#define LMVIEW_STORE_ENV_DURABILITY_H_

#include <atomic>
#include <mutex>

#include "store/env/mapping.h"

namespace lmview {

// Every caller holds a Mapping::Use.
class Durability {
 public:
  Durability(MDB_env* env, Mapping& mapping) : env_(env), mapping_(mapping) {}

  // These two are for the holder of the write lock.
  void BeginWrite();
  // The transaction has ended even if this throws.
  void Commit(MDB_txn* txn, unsigned env_flags);

  // Whether a loss has been noted, which BeginWrite would repair.
  bool NeedsRepair() const { return !has_failed_ && lmv_noted_loss(env_) != LMV_NO_LOSS; }
  void Sync(unsigned env_flags);

 private:
  static constexpr size_t kNoCommit = SIZE_MAX;

  [[noreturn]] static void RefuseUnknownState();
  void SyncOrFail(unsigned env_flags);
  void NoteFailure(unsigned env_flags);

  MDB_env* const env_;
  Mapping& mapping_;
  std::mutex sync_turn_;  // Held from the start of a sync until its outcome has been noted.
  std::atomic<bool> has_failed_{false};
  std::atomic<size_t> last_on_disk_{kNoCommit};  // The last commit known to be there whole.
  std::atomic<size_t> last_unsynced_{0};         // Our last commit that did not sync its data.
};

}  // namespace lmview

#endif
