// Stands in for the reader table under MDB_NOLOCK, where LMDB's writers know of no snapshot.
#ifndef LMVIEW_STORE_ENV_UNLOCKED_READERS_H_
#define LMVIEW_STORE_ENV_UNLOCKED_READERS_H_

#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "lmdb/extensions.h"

namespace lmview {

// Whether a read ends by itself, or only when the user ends it.
enum class ReadSpan { kBounded, kManual };

class UnlockedReaders {
 public:
  // Records the read transaction that `begin` gives.
  void BeginRead(ReadSpan span, const std::function<MDB_txn*()>& begin);
  void EndRead(ReadSpan span, size_t id);

  // Keeps the write off the pages of open snapshots. It is refused during a manual read: with no
  // reader table to show one that was forgotten, the file would grow unexplained.
  // The caller keeps other writers out.
  void BeginWrite(MDB_env* env);
  void EndWrite();

 private:
  std::mutex mutex_;
  size_t manual_reads_ = 0;
  std::vector<size_t> snapshots_;
  size_t oldest_snapshot_ = 0;  // LMDB reads it during a write.
  // The current write leaves this snapshot intact, so a read that begins meanwhile uses it.
  std::optional<size_t> snapshot_before_write_;
};

}  // namespace lmview

#endif
