#include "store/env/mapping.h"

#include <algorithm>
#include <cstdint>

#include "base/errors.h"

namespace lmview {
namespace {

constexpr size_t kStep = size_t{1} << 20;

size_t RoundUp(size_t bytes, size_t step) { return (bytes + step - 1) / step * step; }

// The maps of all envs.
std::atomic<size_t> mapped_bytes{0};

// The size to grow to: double, or less where address space is short.
size_t WithHeadroom(size_t bytes) {
  return bytes + std::clamp(Mapping::FairShare(), bytes / 4, bytes);
}

}  // namespace

Mapping::Use::Use(Mapping& mapping) : mapping_(mapping) {
  std::lock_guard lock(mapping_.lists_);
  place_ = mapping_.uses_.insert(mapping_.uses_.end(), this);
}

Mapping::Use::~Use() {
  End();
  std::lock_guard lock(mapping_.lists_);
  mapping_.uses_.erase(place_);
}

size_t Mapping::FairShare() {
  // All envs together get an eighth, and each new one a quarter of what is left of that.
  const size_t budget = AddressSpace() / 8;
  return (budget - std::min(budget, mapped_bytes.load())) / 4 / kStep * kStep;
}

Mapping::Mapping(MDB_env* env, size_t cap)
    : env_(env),
      page_size_(lmv_page_size(env)),
      maps_{{lmv_map_current(env), 0}},
      newest_(&maps_.back()),
      cap_(cap) {
  unsigned flags;
  mdb_env_get_flags(env, &flags);
  mdb_env_get_fd(env, &file_);
  write_map_ = flags & MDB_WRITEMAP;
  read_only_ = flags & MDB_RDONLY;
  const size_t size = current().size;
  mapped_bytes += size;
  SetLimit(cap ? std::min(size, std::max(cap, lmv_committed_bytes(env))) : size);
}

// Every Use has ended, so one map is left, which mdb_env_close unmaps.
Mapping::~Mapping() { mapped_bytes -= current().size; }

void Mapping::ReleaseOldMaps() {
  std::lock_guard lock(lists_);
  const uint64_t newest = generation_;
  maps_.remove_if([&](const Map& old) {
    const auto keeps = [&](const Use* use) {
      const uint64_t kept = use->kept_;
      return kept & Use::kAndLater ? kept >> 1 <= old.generation : kept >> 1 == old.generation;
    };
    if (old.generation >= newest || std::any_of(uses_.begin(), uses_.end(), keeps)) return false;
    lmv_map_release(old.map);
    mapped_bytes -= old.map.size;
    return true;
  });
}

bool Mapping::Follow() {
  std::lock_guard lock(growth_);
  const size_t committed = lmv_committed_bytes(env_);
  if (committed <= limit_) return true;
  if (writing_) return false;
  if (const int status = Cover(committed, WithHeadroom(committed), nullptr)) {
    Fail(status, "another process has grown the database past what this one can map");
  }
  SetLimit(cap_ ? committed : current().size);
  return true;
}

void Mapping::MakeRoom(MDB_txn* writer, size_t bytes) {
  // Beyond the value: the pages that one write can split or copy, and the free list that the
  // commit stores, at 8 bytes for each page of the file.
  const size_t used = lmv_txn_bytes(writer);
  const size_t needed = used + bytes + 512 * page_size_ + used / 128;
  if (needed > limit_ && !cap_) {
    std::lock_guard lock(growth_);
    // If the system refuses, LMDB reports MDB_MAP_FULL once the room is really used up.
    Cover(needed, WithHeadroom(needed), writer);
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

int Mapping::Sync() {
  // Under MDB_WRITEMAP this reads the map's address and size, which must belong together.
  std::unique_lock lock(growth_, std::defer_lock);
  if (write_map_) lock.lock();
  return mdb_env_sync(env_, 1);
}

// Makes the map at least `bytes` large, and `preferred` if the system allows.
int Mapping::Cover(size_t bytes, size_t preferred, MDB_txn* writer) {
  if (bytes <= current().size) return 0;
  std::list<Map> added{{{}, generation_ + 1}};
  Map& newest = added.back();
  int status = 0;
  for (size_t size : {RoundUp(preferred, kStep), RoundUp(bytes, kStep)}) {
    // Windows sets the file's size to the map's, or the reverse if the file is read-only.
    if (kWindows) size = std::max(read_only_ ? 0 : size, FileSize(file_));
    status = lmv_map_create(env_, size, &newest.map);
    if (status == 0) break;
  }
  if (status != 0) return status;
  mapped_bytes += newest.map.size;
  {
    std::lock_guard lock(lists_);
    maps_.splice(maps_.end(), added);
  }
  newest_ = &newest;
  lmv_map_adopt(env_, newest.map, writer);
  // Last, so that a Use of this generation sees no older map.
  generation_ = newest.generation;
  ReleaseOldMaps();
  return 0;
}

void Mapping::SetLimit(size_t bytes) {
  // No thread may be let into a larger snapshot before it can see the larger map.
  std::atomic_thread_fence(std::memory_order_release);
  lmv_set_limit(env_, bytes);
  limit_ = bytes - bytes % page_size_;
}

}  // namespace lmview
