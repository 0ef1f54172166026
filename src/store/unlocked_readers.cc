#include "store/unlocked_readers.h"

#include "base/errors.h"

namespace lmview {

void UnlockedReaders::BeginRead(bool is_backup, const std::function<MDB_txn*()>& begin) {
  std::lock_guard lock(mutex_);
  MDB_txn* txn = begin();
  // The other meta page may be half written.
  if (snapshot_before_write_) lmv_txn_go_back(txn, *snapshot_before_write_);
  if (is_backup && lmv_can_hold_pages()) {
    backups_.insert(mdb_txn_id(txn));
  } else {
    reads_++;
  }
}

void UnlockedReaders::EndRead(bool is_backup, size_t id) {
  std::lock_guard lock(mutex_);
  if (is_backup && lmv_can_hold_pages()) {
    backups_.erase(backups_.find(id));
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
  if (!backups_.empty()) oldest_backup_ = *backups_.begin();
  lmv_hold_pages(env, backups_.empty() ? nullptr : &oldest_backup_);
  snapshot_before_write_ = lmv_last_txn_id(env);
}

void UnlockedReaders::EndWrite() {
  std::lock_guard lock(mutex_);
  snapshot_before_write_.reset();
}

}  // namespace lmview
