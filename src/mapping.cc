#include "mapping.h"

#include <algorithm>
#include <cstdint>

#include "errors.h"

namespace lmview {
namespace {

constexpr size_t kStep = size_t{1} << 20;

size_t RoundUp(size_t bytes, size_t step) { return (bytes + step - 1) / step * step; }

}  // namespace

Mapping::Mapping(MDB_env* env, size_t cap)
    : env_(env),
      page_size_(lmv_page_size(env)),
      maps_(new Node{lmv_map_current(env), nullptr}),
      newest_(maps_.get()),
      cap_(cap) {
  unsigned flags;
  mdb_env_get_flags(env, &flags);
  mdb_env_get_fd(env, &file_);
  write_map_ = flags & MDB_WRITEMAP;
  read_only_ = flags & MDB_RDONLY;
  const size_t size = current().size;
  SetLimit(cap ? std::min(size, std::max(cap, lmv_committed_bytes(env))) : size);
}

Mapping::~Mapping() {
  // mdb_env_close unmaps the newest.
  for (Node* node = maps_->older.get(); node; node = node->older.get()) lmv_map_release(node->map);
}

size_t Mapping::OffsetOf(const void* address) const {
  for (const Node* node = newest_.load(std::memory_order_acquire); node; node = node->older.get()) {
    const size_t offset =
        reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(node->map.base);
    if (offset < node->map.size) return offset;
  }
  Fail(MDB_CORRUPTED, "a record lies outside the map");
}

void Mapping::Follow() {
  std::lock_guard lock(growth_);
  const size_t committed = lmv_committed_bytes(env_);
  if (committed <= limit_) return;
  if (const int status = Cover(committed, committed * 2, nullptr)) {
    Fail(status, "another process has grown the database past what this one can map");
  }
  SetLimit(cap_ ? committed : current().size);
}

void Mapping::MakeRoom(MDB_txn* writer, size_t bytes) {
  // Beyond the value: the pages that one write can split or copy, and the free list that the
  // commit stores, at 8 bytes for each page of the file.
  const size_t used = lmv_txn_bytes(writer);
  const size_t needed = used + bytes + 512 * page_size_ + used / 128;
  if (needed > limit_ && !cap_) {
    std::lock_guard lock(growth_);
    // If the system refuses, LMDB reports MDB_MAP_FULL once the room is really used up.
    Cover(needed, needed * 2, writer);
    SetLimit(current().size);
  }
  if (write_map_ && std::min(needed, limit()) > allocated_) {
    const size_t end = std::min(RoundUp(needed, kStep), limit());
    const size_t start = std::max(allocated_, lmv_committed_bytes(env_));
    if (start < end) AllocateBlocks(file_, start, end);
    allocated_ = end;
  }
}

void Mapping::Resize(size_t bytes) {
  std::lock_guard lock(growth_);
  const size_t committed = lmv_committed_bytes(env_);
  if (bytes < committed) {
    Refuse("ERR_INVALID_ARGUMENT", "Cannot resize the map to " + std::to_string(bytes) +
                                       " bytes: the data takes " + std::to_string(committed) + ".");
  }
  if (const int status = Cover(bytes, bytes, nullptr)) {
    Fail(status, "cannot map " + std::to_string(bytes) + " bytes");
  }
  if (cap_) cap_ = bytes;
  SetLimit(bytes);
}

void Mapping::Sync() {
  // Under MDB_WRITEMAP this reads the map's address and size, which must belong together.
  std::unique_lock lock(growth_, std::defer_lock);
  if (write_map_) lock.lock();
  Check(mdb_env_sync(env_, 1));
}

// Makes the map at least `bytes` large, and `preferred` if the system allows.
int Mapping::Cover(size_t bytes, size_t preferred, MDB_txn* writer) {
  if (bytes <= current().size) return 0;
  auto node = std::make_unique<Node>();
  int status = 0;
  for (size_t size : {RoundUp(preferred, kStep), RoundUp(bytes, kStep)}) {
    // Windows sets the file's size to the map's, or the reverse if the file is read-only.
    if (kWindows) size = std::max(read_only_ ? 0 : size, FileSize(file_));
    status = lmv_map_create(env_, size, &node->map);
    if (status == 0) break;
  }
  if (status != 0) return status;
  node->older = std::move(maps_);
  maps_ = std::move(node);
  // In this order, so that OffsetOf knows the map before any thread gets an address in it.
  newest_ = maps_.get();
  lmv_map_adopt(env_, maps_->map, writer);
  return 0;
}

void Mapping::SetLimit(size_t bytes) {
  // No thread may be let into a larger snapshot before it can see the larger map.
  std::atomic_thread_fence(std::memory_order_release);
  lmv_set_limit(env_, bytes);
  limit_ = bytes - bytes % page_size_;
}

}  // namespace lmview
