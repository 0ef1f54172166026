// The MDB_env of a data file, shared by every handle and thread that can use it.
#ifndef LMVIEW_STORE_ENV_SHARED_ENV_H_
#define LMVIEW_STORE_ENV_SHARED_ENV_H_

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "store/env/commit_listeners.h"
#include "store/env/durability.h"
#include "store/env/mapping.h"
#include "store/env/unlocked_readers.h"
#include "store/env/write_gate.h"

namespace lmview {

class Reader;

struct OpenOptions {
  std::string path;
  std::string data_path;
  std::string lock_path;
  unsigned flags;
  unsigned mode;
  // For these, 0 means that the user gave none.
  size_t reserve;  // The map to ask for first when there is no cap.
  size_t map_size;
  unsigned max_dbs;
  unsigned max_readers;
};

class SharedEnv {
 public:
  using Handle = std::unique_ptr<MDB_env, decltype(&lmv_env_close)>;

  SharedEnv(Handle handle, size_t cap, unsigned max_dbs);

  MDB_env* mdb() const { return handle_.get(); }
  Mapping& mapping() { return mapping_; }
  CommitListeners& commit_listeners() { return commit_listeners_; }
  unsigned flags() const { return flags_; }
  unsigned max_dbs() const { return max_dbs_; }

  void SetFlags(unsigned on, unsigned off, const Interrupted& interrupted);
  void Resize(size_t bytes, const Interrupted& interrupted);

  // Whether writers elsewhere may well have another lock file, or this env none.
  bool unguarded() const { return unguarded_; }
  bool has_lock_file() const { return !unlocked_readers_ && !only_txn_id_; }
  // Whether a writer that knows nothing of our snapshots has been at the file. `view` is the
  // MDB_env, or a stand-in.
  bool HasChanged(MDB_env* view) const {
    return only_txn_id_ ? *only_txn_id_ != lmv_last_txn_id(view) : lmv_commits_past_lock(view) > 1;
  }
  void CheckUnchanged(MDB_txn* txn) const {
    if (HasChanged(mdb_txn_env(txn))) RefuseChangedFile();
  }

  // Runs `attempt`, which starts a transaction, until the map and the reader table allow it.
  template <typename Attempt>
  int Retry(Attempt attempt) {
    int status;
    do status = attempt();
    while (status != 0 && Recover(status));
    return status;
  }

  void Sync(const Interrupted& interrupted);

  // A reader that keeps the snapshot of `reader` for pinned strings, or null if none may.
  std::shared_ptr<Reader> Pin(const std::shared_ptr<Reader>& reader);
  std::vector<size_t> PinnedIds();

 private:
  friend class Reader;
  friend class WriteLock;

  [[noreturn]] void RefuseChangedFile() const;
  bool Recover(int status);
  WriteGate::Pass EnterGate(const Interrupted& interrupted);

  Handle handle_;
  Mapping mapping_;
  Durability durability_;
  CommitListeners commit_listeners_;
  const unsigned max_dbs_;
  std::atomic<unsigned> flags_;
  std::optional<UnlockedReaders> unlocked_readers_;
  std::optional<size_t> only_txn_id_;  // On a read-only file system, the file must not change.
  bool unguarded_ = false;

  // Held around LMDB's writer lock. It stands in for that lock under MDB_NOLOCK, and covers the
  // end of a write transaction, which LMDB 0.9.29 still touches after unlocking.
  WriteGate gate_;
  size_t written_bytes_ = 0;  // Guarded by the gate.
  std::atomic<std::thread::id> writing_thread_{std::thread::id()};

  std::mutex pins_mutex_;
  std::vector<std::pair<size_t, std::weak_ptr<Reader>>> pins_;
};

// The env closes when the last of these goes.
using EnvRef = std::shared_ptr<SharedEnv>;

// A read transaction and its slot in the reader table, reused from snapshot to snapshot.
class Reader {
 public:
  explicit Reader(EnvRef env);
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  ~Reader();

  MDB_txn* Renew(ReadSpan span = ReadSpan::kBounded);
  void Reset();
  void GiveUpSlot() { lmv_txn_give_up_slot(txn_); }
  size_t id() const { return mdb_txn_id(txn_); }
  // The map that all of its addresses lie in.
  const Mapping::Map& map() const { return map_; }

 private:
  MDB_txn* Begin();

  EnvRef env_;
  Mapping::Use maps_;
  Mapping::Map map_{};
  std::unique_ptr<MDB_env, decltype(&lmv_stand_in_free)> stand_in_;
  ReadSpan span_ = ReadSpan::kBounded;
  MDB_txn* txn_ = nullptr;
  bool open_ = false;
};

// A top-level write transaction and the locks behind it. The thread that makes one must end it.
class WriteLock {
 public:
  // Blocks until every other writer, in any process, is done.
  WriteLock(SharedEnv& env, const Interrupted& interrupted);
  WriteLock(const WriteLock&) = delete;
  WriteLock& operator=(const WriteLock&) = delete;
  ~WriteLock();

  MDB_txn* txn() const { return txn_; }
  void Commit();

  // Marks the calling thread as the one that works in the transaction, so that its own attempt to
  // begin another is refused and does not wait for ever.
  static void SetUser(SharedEnv& env, bool in_use);
  // Counts the bytes that the transaction stores, for which LMDB may allocate as much.
  static void NoteWrite(SharedEnv& env, size_t bytes) { env.written_bytes_ += bytes; }

 private:
  void ReleaseMemory();

  SharedEnv& env_;
  const WriteGate::Pass pass_;
  MDB_txn* txn_ = nullptr;
};

}  // namespace lmview

#endif
