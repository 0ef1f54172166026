// Stands in for the reader table under MDB_NOLOCK, where LMDB's writers know of no snapshot.
//
// A write transaction leaves the snapshot before it whole, and no older one. So a read may begin
// during a write, and no write may begin during a read.
#ifndef LMVIEW_STORE_UNLOCKED_READERS_H_
#define LMVIEW_STORE_UNLOCKED_READERS_H_

#include <functional>
#include <mutex>
#include <optional>
#include <set>

#include "engine/engine.h"

namespace lmview {

class UnlockedReaders {
 public:
  // Counts the read transaction that `begin` gives. Writers work around one in the background.
  void BeginRead(bool in_background, const std::function<MDB_txn*()>& begin);
  void EndRead(bool in_background, size_t id);

  // The caller keeps other writers out.
  void BeginWrite(MDB_env* env);
  void EndWrite();

 private:
  std::mutex mutex_;
  size_t reads_ = 0;
  std::multiset<size_t> held_;
  size_t oldest_held_ = 0;  // LMDB reads it during a write.
  std::optional<size_t> snapshot_before_write_;
};

}  // namespace lmview

#endif
