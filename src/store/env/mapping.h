// LMDB's map of the data file, and its growth. Safe to use from any thread.
//
// To grow, we map the file again, larger. All the maps show the same pages, so growth waits for
// nobody. A read transaction stays with the map that it began in, which goes when the last such
// ends.
#ifndef LMVIEW_STORE_ENV_MAPPING_H_
#define LMVIEW_STORE_ENV_MAPPING_H_

#include <atomic>
#include <cstdint>
#include <list>
#include <mutex>

#include "base/platform.h"
#include "lmdb/extensions.h"

namespace lmview {

class Mapping {
 public:
  struct Map {
    lmv_map map;
    uint64_t generation;  // How many came before it.
  };

  // Keeps maps from being released. Whatever reads the map needs one.
  class Use {
   public:
    explicit Use(Mapping& mapping);
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;
    ~Use();

    // Keeps the current map and every later one.
    void Begin() { Keep(mapping_.generation_ << 1 | kAndLater); }
    // Follows Begin. Keeps only the current map, and gives it.
    Map Settle() {
      const Map current = *mapping_.newest_;
      Keep(current.generation << 1);
      return current;
    }
    void End() { Keep(kNone); }

   private:
    friend class Mapping;
    static constexpr uint64_t kAndLater = 1, kNone = UINT64_MAX;

    void Keep(uint64_t kept) {
      if (kept_.exchange(kept) >> 1 < mapping_.generation_) mapping_.ReleaseOldMaps();
    }

    Mapping& mapping_;
    std::list<Use*>::iterator place_;
    std::atomic<uint64_t> kept_{kNone};  // A generation, and kAndLater.
  };

  // The address space that one more map may take beyond its data, and leave room for the rest of
  // the process.
  static size_t FairShare();

  // `cap` is the most that the data may grow to, or 0 for no cap.
  Mapping(MDB_env* env, size_t cap);
  ~Mapping();

  // Only for the holder of the write lock, since no other thread can replace the map meanwhile.
  lmv_map current() const { return newest_.load(std::memory_order_acquire)->map; }
  size_t limit() const { return limit_; }
  size_t cap() const { return cap_; }
  File file() const { return file_; }

  // Catches up with growth by another process. False, with nothing done, while this one is writing,
  // which only a program that ignores our lock can cause.
  bool Follow();
  void SetWriting(bool writing) { writing_ = writing; }
  // Grows ahead of a write of `bytes` in the caller's transaction, so that none is ever retried.
  void MakeRoom(MDB_txn* writer, size_t bytes);
  // The caller keeps this process's writers out.
  void Resize(size_t bytes);
  // The caller holds a Use.
  [[nodiscard]] int Sync();

 private:
  int Cover(size_t bytes, size_t preferred, MDB_txn* writer);
  void ReleaseOldMaps();
  void SetLimit(size_t bytes);

  MDB_env* const env_;
  const size_t page_size_;
  File file_;
  bool write_map_;
  bool read_only_;
  std::mutex growth_;
  std::mutex lists_;     // Guards the next two, and is never held for long.
  std::list<Map> maps_;  // The oldest first.
  std::list<Use*> uses_;
  std::atomic<const Map*> newest_;
  std::atomic<uint64_t> generation_{0};
  std::atomic<size_t> limit_{0};
  std::atomic<size_t> cap_;
  std::atomic<bool> writing_{false};
  size_t allocated_ = 0;  // Guarded by the write lock.
};

}  // namespace lmview

#endif
