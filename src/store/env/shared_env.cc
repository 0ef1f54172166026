#include "store/env/shared_env.h"

#include <algorithm>
#include <cerrno>
#include <utility>

#include "base/errors.h"

namespace lmview {
namespace {

// Each holds a reader slot, and keeps writers from reusing the pages freed since.
constexpr size_t kMaxPinnedSnapshots = 8;
// Enough page buffers for a small transaction to allocate none.
constexpr size_t kSparePages = 64;
// Trimming the heap walks all of it, so only a large transaction is worth that.
constexpr size_t kMinTrimmedBytes = size_t{32} << 20;

}  // namespace

SharedEnv::SharedEnv(Handle handle, size_t cap, unsigned max_dbs)
    : handle_(std::move(handle)),
      mapping_(mdb(), cap),
      durability_(mdb(), mapping_),
      max_dbs_(max_dbs) {
  unsigned flags;
  mdb_env_get_flags(mdb(), &flags);
  flags_ = flags;
  File lock_file;
  if (flags & MDB_NOLOCK) {
    unlocked_readers_.emplace();
  } else if (!lmv_lock_file(mdb(), &lock_file)) {
    only_txn_id_ = lmv_last_txn_id(mdb());
  }
  unguarded_ = only_txn_id_ || (!unlocked_readers_ && IsOnReadOnlyMount(mapping_.file()));
}

void SharedEnv::RefuseChangedFile() const {
  Refuse(
      "ERR_FILE_CHANGED",
      unguarded_
          ? "Another process has written to the database, which this one has open on a read-only "
            "file system, where no lock protects its snapshots. Mount the folder writable and "
            "keep readOnly, or open it again once the writer has closed it."
          : "A program that does not use this lock file has written to the database: with "
            "noLock, through a hard link, or after the lock file was deleted. Close the "
            "database everywhere, and open it again by one path.");
}

void SharedEnv::SetFlags(unsigned on, unsigned off, const Interrupted& interrupted) {
  const auto pass = EnterGate(interrupted);
  Check(mdb_env_set_flags(mdb(), on, 1));
  Check(mdb_env_set_flags(mdb(), off, 0));
  flags_ = (flags_ | on) & ~off;
}

void SharedEnv::Resize(size_t bytes, const Interrupted& interrupted) {
  const auto pass = EnterGate(interrupted);
  mapping_.Resize(bytes);
}

void SharedEnv::Sync(const Interrupted& interrupted) {
  Mapping::Use maps(mapping_);
  maps.Begin();
  // Taking the write lock rewrites the lost pages. Do not take it while a transaction is open: that
  // transaction may itself be waiting for this sync.
  if (durability_.NeedsRepair() && writing_thread_ == std::thread::id()) {
    const WriteLock repairing(*this, interrupted);
  }
  durability_.Sync(flags_);
}

bool SharedEnv::Recover(int status) {
  if (status == MDB_MAP_RESIZED) {
    if (!mapping_.Follow()) RefuseChangedFile();
    return true;
  }
  int cleared = 0;
  return status == MDB_READERS_FULL && mdb_reader_check(mdb(), &cleared) == 0 && cleared > 0;
}

WriteGate::Pass SharedEnv::EnterGate(const Interrupted& interrupted) {
  if (writing_thread_ == std::this_thread::get_id()) {
    Refuse("ERR_WRITE_IN_PROGRESS",
           "This thread is already writing to this file, through another Env. End that first.");
  }
  return {gate_, interrupted};
}

std::shared_ptr<Reader> SharedEnv::Pin(const std::shared_ptr<Reader>& reader) {
  if (unlocked_readers_ || unguarded()) return nullptr;
  std::lock_guard lock(pins_mutex_);
  const auto released = [](const auto& pin) { return pin.second.expired(); };
  pins_.erase(std::remove_if(pins_.begin(), pins_.end(), released), pins_.end());
  for (const auto& [id, pin] : pins_) {
    if (id != reader->id()) continue;
    if (auto holder = pin.lock()) return holder;
  }
  if (pins_.size() >= kMaxPinnedSnapshots) return nullptr;
  pins_.emplace_back(reader->id(), reader);
  return reader;
}

std::vector<size_t> SharedEnv::PinnedIds() {
  std::lock_guard lock(pins_mutex_);
  std::vector<size_t> ids;
  for (const auto& [id, pin] : pins_) {
    if (!pin.expired()) ids.push_back(id);
  }
  return ids;
}

Reader::Reader(EnvRef env)
    : env_(std::move(env)),
      maps_(env_->mapping()),
      stand_in_(lmv_stand_in_create(), lmv_stand_in_free) {
  if (!stand_in_) Fail(ENOMEM);
}

Reader::~Reader() {
  Reset();
  mdb_txn_abort(txn_);
}

MDB_txn* Reader::Begin() {
  Check(env_->Retry([this] {
    return txn_ ? mdb_txn_renew(txn_) : mdb_txn_begin(env_->mdb(), nullptr, MDB_RDONLY, &txn_);
  }));
  return txn_;
}

MDB_txn* Reader::Renew(ReadSpan span) {
  // A commit that lands meanwhile may be followed by one that overwrites the meta page that LMDB
  // is copying. If none has landed, the copy is whole.
  try {
    do {
      if (open_) Reset();
      maps_.Begin();
      if (env_->unlocked_readers_) {
        env_->unlocked_readers_->BeginRead(span_ = span, [this] { return Begin(); });
      } else {
        Begin();
      }
      open_ = true;
      std::atomic_thread_fence(std::memory_order_acquire);
    } while (!lmv_txn_is_latest(txn_));
    const Mapping::Map map = maps_.Settle();
    if (!map_.map.base || map.generation != map_.generation) {
      lmv_stand_in_show(stand_in_.get(), env_->mdb(), map.map);
      map_ = map;
    }
    lmv_txn_move(txn_, stand_in_.get());
    env_->CheckUnchanged(txn_);
  } catch (...) {
    Reset();
    throw;
  }
  return txn_;
}

void Reader::Reset() {
  if (std::exchange(open_, false)) {
    if (env_->unlocked_readers_) env_->unlocked_readers_->EndRead(span_, id());
    lmv_txn_move(txn_, env_->mdb());
    mdb_txn_reset(txn_);
  }
  maps_.End();
}

WriteLock::WriteLock(SharedEnv& env, const Interrupted& interrupted)
    : env_(env), pass_(env.EnterGate(interrupted)) {
  // Once it has the lock, only its own writes grow the map, and it keeps no address across those.
  Mapping::Use maps(env.mapping());
  maps.Begin();
  if (env.unlocked_readers_) env.unlocked_readers_->BeginWrite(env.mdb());
  try {
    Check(env.Retry([&] { return mdb_txn_begin(env.mdb(), nullptr, 0, &txn_); }));
    // This commit would take the place of one that the lock file has missed.
    if (lmv_commits_past_lock(env.mdb()) > 0) env.RefuseChangedFile();
    env.durability_.BeginWrite();
    env.mapping().SetWriting(true);
  } catch (...) {
    mdb_txn_abort(txn_);
    if (env.unlocked_readers_) env.unlocked_readers_->EndWrite();
    throw;
  }
}

WriteLock::~WriteLock() {
  env_.mapping().SetWriting(false);
  mdb_txn_abort(txn_);
  if (env_.unlocked_readers_) env_.unlocked_readers_->EndWrite();
  ReleaseMemory();
}

void WriteLock::ReleaseMemory() {
  const size_t freed = lmv_free_spare_pages(env_.mdb(), kSparePages);
  if (std::max(freed, std::exchange(env_.written_bytes_, 0)) >= kMinTrimmedBytes) TrimHeap();
}

void WriteLock::Commit() {
  if (lmv_commits_past_lock(env_.mdb()) > 0) env_.RefuseChangedFile();
  // Another process may take the lock, and grow the file, as soon as LMDB lets go of it.
  Mapping::Use maps(env_.mapping());
  maps.Begin();
  env_.mapping().SetWriting(false);
  // A commit without changes takes no id.
  const size_t id = lmv_txn_has_changes(txn_) ? mdb_txn_id(txn_) : 0;
  env_.durability_.Commit(std::exchange(txn_, nullptr), env_.flags());
  if (id > 0) env_.commit_listeners_.Notify(id);
}

void WriteLock::SetUser(SharedEnv& env, bool in_use) {
  env.writing_thread_ = in_use ? std::this_thread::get_id() : std::thread::id();
}

}  // namespace lmview
