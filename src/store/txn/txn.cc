#include "store/txn/txn.h"

#include <algorithm>
#include <string>
#include <utility>

#include "base/errors.h"

namespace lmview {
namespace {

// Each level of a write transaction holds about this much in memory. Past it, its pages go to the
// file.
constexpr size_t kMaxDirtyBytes = size_t{64} << 20;

void CheckSize(const char* code, const char* what, size_t size, size_t others, bool integer) {
  if (others ? size == others : !integer || size == 4 || size == 8) return;
  Refuse(code, std::string("The ") + what + " must have " +
                   (others ? std::to_string(others) + " bytes, like those already stored"
                           : "4 or 8 bytes, as codec.uint32 and codec.uint64 give") +
                   ", but has " + std::to_string(size) + ".");
}

}  // namespace

void Txn::Start(MDB_txn* txn) {
  txn_ = txn;
  env.catalog->Attach(txn);
  if (kind != kWrite && kind != kLeased) return;
  WriteLock::SetUser(*env.shared, true);
  env.catalog->ForgetCreated();
}

void Txn::BeginRead(ReadSpan span) {
  if (!reader_) reader_ = std::make_shared<Reader>(env.shared);
  Start(reader_->Renew(span));
}

void Txn::BeginInBackground() {
  // An anchor is a snapshot with a reader slot. With two anchors, the older one is always released
  // in the end, however many queries overlap.
  constexpr size_t kMaxAnchors = 2;
  reader_ = std::make_shared<Reader>(env.shared);
  shares_reader_ = true;
  Start(reader_->Renew());
  auto& anchors = env.anchors;
  const auto ended = [](const auto& anchor) { return anchor.expired(); };
  anchors.erase(std::remove_if(anchors.begin(), anchors.end(), ended), anchors.end());
  const auto newest = anchors.empty() ? nullptr : anchors.back().lock();
  if (newest && (anchors.size() == kMaxAnchors || newest->id() == reader_->id())) {
    anchor_ = newest;
    reader_->GiveUpSlot();
  } else {
    anchors.push_back(reader_);
  }
}

void Txn::BeginWrite(const Interrupted& interrupted) {
  Start(lock_.emplace(*env.shared, interrupted).txn());
}

void Txn::BeginLeased(MDB_txn* txn) { Start(txn); }

void Txn::BeginChild(Txn& parent) {
  // A child can spill only its own pages, so a loop of children would fill their parent.
  parent.BoundMemory();
  MDB_txn* txn;
  Check(mdb_txn_begin(env.shared->mdb(), parent.txn_, 0, &txn));
  parent.ForgetPositions();
  parent.child_ = this;
  parent_ = &parent;
  Start(txn);
}

void Txn::ForgetPositions() {
  cursor.Forget();
  rows_to_copy.clear();
}

MDB_txn* Txn::Release() {
  ForgetPositions();
  indexes.reset();
  if (parent_) std::exchange(parent_, nullptr)->child_ = nullptr;
  if (kind == kWrite || kind == kLeased) WriteLock::SetUser(*env.shared, false);
  return std::exchange(txn_, nullptr);
}

void Txn::Commit() {
  try {
    if (!usable() || !writing()) RefuseCall("transaction to commit");
    // LMDB would refuse too, but would spoil the parent in doing so.
    CheckNotFailed();
  } catch (...) {
    Abort();
    throw;
  }
  Txn* parent = parent_;
  if (parent) parent->bytes_since_spill_ += bytes_since_spill_;
  if (parent && indexes) parent->indexes = std::move(indexes);
  MDB_txn* txn = Release();
  if (kind == kChild) {
    const int status = mdb_txn_commit(txn);
    // The parent has already taken over the child's index state, so it cannot go on.
    if (status != 0) lmv_txn_spoil(parent->txn_);
    env.catalog->Attach(parent->txn_);  // The child may have given the root other flags.
    return Check(status);
  }
  env.catalog->BeforeCommit(txn);
  if (kind == kLeased) return env.writer ? env.writer->HandBack(true) : void();
  try {
    lock_->Commit();
  } catch (...) {
    lock_.reset();
    throw;
  }
  lock_.reset();
  env.catalog->AfterCommit();
}

void Txn::Abort() noexcept {
  if (!txn_) return;
  background.reset();
  arrow_export.reset();
  if (child_) child_->Abort();
  MDB_txn* txn = Release();
  switch (kind) {
    case kRead:
      if (!shares_reader_) return reader_->Reset();
      reader_.reset();
      return anchor_.reset();
    case kWrite:
      return lock_.reset();
    case kLeased:
      env.catalog->ForgetCreated();  // The writer reports an abort as it does a commit.
      return env.writer ? env.writer->HandBack(false) : void();
    case kChild:
      return mdb_txn_abort(txn);
  }
}

void Txn::PrepareWrite(size_t bytes) {
  PreparePut(bytes);
  cursor.Forget();
}

void Txn::PreparePut(size_t bytes) {
  if (!writing()) RefuseCall("transaction to write in");
  rows_to_copy.clear();
  WriteLock::NoteWrite(*env.shared, bytes);
  BoundMemory();
  bytes_since_spill_ += bytes;
  Mapping& mapping = env.shared->mapping();
  const char* base = mapping.current().base;
  mapping.MakeRoom(txn_, bytes);
  // LMDB must not be given addresses in two maps for one page.
  if (mapping.current().base != base) cursor.Forget();
}

void Txn::BoundMemory() {
  MDB_env* mdb_env = env.shared->mdb();
  // A long value counts as one page, so the bytes are counted too.
  const size_t most_pages = pages_after_spill_ + kMaxDirtyBytes / lmv_page_size(mdb_env);
  if (lmv_dirty_pages(txn_) < most_pages && bytes_since_spill_ < kMaxDirtyBytes) return;
  // A writable map holds no page in memory.
  if (env.shared->flags() & MDB_WRITEMAP) return;
  // The pages may be those of a commit that the lock file has missed. Ours will be refused.
  if (lmv_commits_past_lock(mdb_env) > 0) return;
  CheckNotFailed();
  cursor.Forget();
  Check(lmv_spill(txn_));
  bytes_since_spill_ = 0;
  pages_after_spill_ = lmv_dirty_pages(txn_);
}

void Txn::CheckNotFailed() const {
  if (lmv_txn_failed(txn_)) Fail(MDB_BAD_TXN);
}

std::shared_ptr<Reader> Txn::Pin() {
  if (anchor_) return nullptr;
  auto holder = env.shared->Pin(reader_);
  if (holder == reader_) shares_reader_ = true;
  return holder;
}

void Txn::CheckKey(Db db, const MDB_val& key) const {
  if (!(db.flags & MDB_INTEGERKEY)) return;
  CheckSize("ERR_INVALID_KEY", "key of an integerKey database", key.mv_size,
            lmv_any_key_size(txn_, db.dbi), true);
}

void Txn::CheckDuplicate(Db db, const MDB_val& key, const MDB_val& value, bool storing) const {
  if (value.mv_size == 0) Refuse("ERR_INVALID_VALUE", "A dupSort database has no empty values.");
  const bool integer = db.flags & MDB_INTEGERDUP;
  if (!integer && !(storing && db.flags & MDB_DUPFIXED)) return;
  MDB_val probe = key, first{};
  const int status = mdb_get(txn_, db.dbi, &probe, &first);
  if (status != MDB_NOTFOUND) Check(status);
  CheckSize("ERR_INVALID_VALUE", "duplicate", value.mv_size, first.mv_size, integer);
}

}  // namespace lmview
