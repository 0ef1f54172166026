#include "store/env/unlocked_readers.h"

#include <algorithm>

#include "base/errors.h"

namespace lmview {

void UnlockedReaders::BeginRead(ReadSpan span, const std::function<MDB_txn*()>& begin) {
  std::lock_guard lock(mutex_);
  MDB_txn* txn = begin();
  // The other meta page may be half written.
  if (snapshot_before_write_) lmv_txn_go_back(txn, *snapshot_before_write_);
  snapshots_.push_back(mdb_txn_id(txn));
  manual_reads_ += span == ReadSpan::kManual;
}

void UnlockedReaders::EndRead(ReadSpan span, size_t id) {
  std::lock_guard lock(mutex_);
  snapshots_.erase(std::find(snapshots_.begin(), snapshots_.end(), id));
  manual_reads_ -= span == ReadSpan::kManual;
}

void UnlockedReaders::BeginWrite(MDB_env* env) {
  std::lock_guard lock(mutex_);
  if (manual_reads_ > 0) {
    Refuse("ERR_READ_IN_PROGRESS",
           "With noLock, no write can begin while a transaction of beginRead() is open. End that "
           "first, or open the env without noLock.");
  }
  const auto oldest = std::min_element(snapshots_.begin(), snapshots_.end());
  lmv_hold_pages(env, snapshots_.empty() ? nullptr : &(oldest_snapshot_ = *oldest));
  snapshot_before_write_ = lmv_last_txn_id(env);
}

void UnlockedReaders::EndWrite() {
  std::lock_guard lock(mutex_);
  snapshot_before_write_.reset();
}

}  // namespace lmview
