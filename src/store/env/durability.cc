#include "store/env/durability.h"

#include "base/errors.h"

namespace lmview {
namespace {

bool SyncsData(unsigned flags) {
  return !(flags & MDB_NOSYNC) && !(flags & MDB_WRITEMAP && flags & MDB_MAPASYNC);
}

}  // namespace

void Durability::RefuseUnknownState() {
  Refuse("ERR_SYNC_FAILED",
         "The disk has failed a sync, so it may lack recent commits. Reads and backup() still "
         "work. Take a backup on a sound disk, then close every Env on this file and open it "
         "again.");
}

void Durability::BeginWrite() {
  if (has_failed_) RefuseUnknownState();
  if (!NeedsRepair()) return;
  std::lock_guard turn(sync_turn_);
  Check(lmv_rewrite_lost_pages(env_));
  SyncOrFail(0);
  Check(lmv_clear_loss(env_));
}

void Durability::Commit(MDB_txn* txn, unsigned env_flags) {
  const bool syncs = SyncsData(env_flags), has_changes = lmv_txn_has_changes(txn);
  const size_t id = mdb_txn_id(txn);
  std::unique_lock turn(sync_turn_, std::defer_lock);
  if (syncs) turn.lock();
  if (has_failed_) {
    mdb_txn_abort(txn);
    RefuseUnknownState();
  }
  if (has_changes && !syncs) last_unsynced_ = id;
  const int status = mdb_txn_commit(txn);
  if (status == 0) {
    if (has_changes && syncs) last_on_disk_ = env_flags & MDB_NOMETASYNC ? id - 1 : id;
    return;
  }
  // If all earlier commits are on disk, a failed sync has lost only pages that nothing uses.
  const lmv_commit_fault fault = lmv_take_commit_fault(env_);
  if (fault == LMV_IN_META_PAGE || (fault == LMV_IN_SYNC && last_on_disk_ != id - 1))
    NoteFailure(env_flags);
  Fail(status);
}

void Durability::Sync(unsigned env_flags) {
  std::lock_guard turn(sync_turn_);
  if (lmv_noted_loss(env_) != LMV_NO_LOSS) RefuseUnknownState();
  SyncOrFail(env_flags);
}

void Durability::SyncOrFail(unsigned env_flags) {
  if (has_failed_) RefuseUnknownState();
  const size_t last = lmv_last_txn_id(env_);
  if (const int status = mapping_.Sync()) {
    // The lost pages may also be those of a transaction that is under way.
    NoteFailure(env_flags);
    Fail(status);
  }
  last_on_disk_ = last;
}

void Durability::NoteFailure(unsigned env_flags) {
  has_failed_ = true;
  const size_t on_disk = last_on_disk_ == kNoCommit ? 0 : last_on_disk_.load();
  const bool data_at_risk = !SyncsData(env_flags) || last_unsynced_ > on_disk;
  // If even this fails, the caller's error is the one to report.
  lmv_note_loss(env_, data_at_risk ? LMV_ANY_PAGES : LMV_META_PAGES);
}

}  // namespace lmview
