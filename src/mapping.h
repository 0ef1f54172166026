// LMDB's map of the data file, and its growth. Safe to use from any thread.
//
// To grow, we map the file again, larger, and keep the earlier maps until the env closes. All of
// them show the same pages, so no transaction, window or pinned string ever loses its memory, and
// growth waits for nobody. Sizes double, so the old maps cost at most as much address space again.
#ifndef LMVIEW_MAPPING_H_
#define LMVIEW_MAPPING_H_

#include <atomic>
#include <memory>
#include <mutex>

#include "engine/engine.h"
#include "platform.h"

namespace lmview {

class Mapping {
 public:
  // `cap` is the most that the data may grow to, or 0 for no cap.
  Mapping(MDB_env* env, size_t cap);
  ~Mapping();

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
  struct Node {
    lmv_map map;
    std::unique_ptr<Node> older;
  };

  int Cover(size_t bytes, size_t preferred, MDB_txn* writer);
  void SetLimit(size_t bytes);

  MDB_env* const env_;
  const size_t page_size_;
  File file_;
  bool write_map_;
  bool read_only_;
  std::mutex growth_;
  std::unique_ptr<Node> maps_;
  std::atomic<Node*> newest_;
  std::atomic<size_t> limit_{0};
  std::atomic<size_t> cap_;
  size_t allocated_ = 0;  // Guarded by the write lock.
};

}  // namespace lmview

#endif
