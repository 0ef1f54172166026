#include "store/unlocked_readers.h"

#include "base/errors.h"

namespace lmview {

void UnlockedReaders::BeginRead(bool in_background, const std::function<MDB_txn*()>& begin) {
  std::lock_guard lock(mutex_);
  MDB_txn* txn = begin();
  // The other meta page may be half written.
  if (snapshot_before_write_) lmv_txn_go_back(txn, *snapshot_before_write_);
  if (in_background && lmv_can_hold_pages()) {
    held_.insert(mdb_txn_id(txn));
  } else {
    reads_++;
  }
}

void UnlockedReaders::EndRead(bool in_background, size_t id) {
  std::lock_guard lock(mutex_);
  if (in_background && lmv_can_hold_pages()) {
    held_.erase(held_.find(id));
  } else {
    reads_--;
  }
}

void UnlockedReaders::BeginWrite(MDB_env* env) {
  std::lock_guard lock(mutex_);
  if (reads_ > 0) {
    Refuse("ERR_READ_IN_PROGRESS",
           "With noLock, a write would overwrite the pages of open read transactions. End them "
           "first, or open the env without noLock.");
  }
  if (!held_.empty()) oldest_held_ = *held_.begin();
  lmv_hold_pages(env, held_.empty() ? nullptr : &oldest_held_);
  snapshot_before_write_ = lmv_last_txn_id(env);
}

void UnlockedReaders::EndWrite() {
  std::lock_guard lock(mutex_);
  snapshot_before_write_.reset();
}

}  // namespace lmview
