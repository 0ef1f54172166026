// LMDB's map of the data file, and its growth. Safe to use from any thread.
//
// To grow, we map the file again, larger. All the maps show the same pages, so growth waits for
// nobody. An earlier map stays for as long as a transaction that may have addresses in it.
#ifndef LMVIEW_STORE_MAPPING_H_
#define LMVIEW_STORE_MAPPING_H_

#include <atomic>
#include <cstdint>
#include <list>
#include <mutex>

#include "base/platform.h"
#include "engine/engine.h"

namespace lmview {

class Mapping {
 public:
  // Between Begin and End, it keeps the current map and every later one.
  class Use {
   public:
    explicit Use(Mapping& mapping);
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;
    ~Use();

    void Begin() { since_ = mapping_.generation_.load(); }
    void End() {
      if (since_.exchange(kIdle) < mapping_.generation_) mapping_.ReleaseOldMaps();
    }
    // Counts the maps before the oldest that it keeps.
    uint64_t generation() const { return since_.load(std::memory_order_relaxed); }

   private:
    friend class Mapping;
    static constexpr uint64_t kIdle = UINT64_MAX;

    Mapping& mapping_;
    std::list<Use*>::iterator place_;
    std::atomic<uint64_t> since_{kIdle};
  };

  // The address space that one more map may take beyond its data, and leave room for the rest of
  // the process.
  static size_t FairShare();

  // `cap` is the most that the data may grow to, or 0 for no cap.
  Mapping(MDB_env* env, size_t cap);
  ~Mapping();

  // The caller needs a Use, as it does for anything else that reads the map.
  lmv_map current() const { return newest_.load(std::memory_order_acquire)->map; }
  size_t limit() const { return limit_; }
  size_t cap() const { return cap_; }
  File file() const { return file_; }

  // The position in the file of an address that LMDB gave to a read transaction.
  size_t OffsetOf(const void* address) const;

  // Catches up with growth by another process.
  void Follow();
  // Grows ahead of a write of `bytes` in the caller's transaction, so that none is ever retried.
  void MakeRoom(MDB_txn* writer, size_t bytes);
  // The caller keeps this process's writers out.
  void Resize(size_t bytes);
  void Sync();

 private:
  struct Map {
    lmv_map map;
    uint64_t generation;
  };

  int Cover(size_t bytes, size_t preferred, MDB_txn* writer);
  void ReleaseOldMaps();
  void SetLimit(size_t bytes);

  MDB_env* const env_;
  const size_t page_size_;
  File file_;
  bool write_map_;
  bool read_only_;
  std::mutex growth_;
  mutable std::mutex lists_;  // Guards the next two, and is never held for long.
  std::list<Map> maps_;       // The oldest first.
  std::list<Use*> uses_;
  std::atomic<const Map*> newest_;
  std::atomic<uint64_t> generation_{0};
  std::atomic<size_t> limit_{0};
  std::atomic<size_t> cap_;
  size_t allocated_ = 0;  // Guarded by the write lock.
};

}  // namespace lmview

#endif
