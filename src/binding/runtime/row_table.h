// Tells JS where the rows of a read lie: in a window on the map, or in the copy that it will ask
// for.
#ifndef LMVIEW_BINDING_RUNTIME_ROW_TABLE_H_
#define LMVIEW_BINDING_RUNTIME_ROW_TABLE_H_

#include <string>

#include "binding/runtime/scratch.h"
#include "store/txn/txn.h"

namespace lmview {

class RowTable {
 public:
  RowTable(Txn& txn, Scratch& scratch)
      : txn_(txn),
        scratch_(scratch),
        map_(txn.writing() ? lmv_map{} : txn.map().map),
        copies_(txn.writing() || scratch.flags & kCopy),
        with_values_(!(scratch.flags & kNoValues)) {
    if (!copies_) return;
    txn.rows_to_copy.clear();
    scratch.copy_size = 0;
  }

  void AddValue(const MDB_val& value, RowLocation& place) { Add({{0, nullptr}, value}, place); }

  void Add(Row row, RowLocation& place) {
    if (!with_values_) row.value = {0, nullptr};
    if (row.value.mv_size > kMaxValueSize) RefuseHugeValue(row.value.mv_size);
    if (copies_) {
      txn_.rows_to_copy.push_back(row);
      place = {InCopy(row.key), InCopy(row.value)};
    } else {
      place = {InMap(map_, row.key), InMap(map_, row.value)};
    }
  }

  // Gives how many it has taken before it was full.
  size_t AddAll(const Row* rows, size_t count, RowLocation* places) {
    size_t taken = 0;
    if (copies_ || !with_values_) {
      for (; taken < count && !full(); taken++) Add(rows[taken], places[taken]);
      return taken;
    }
    // A copy, which the compiler knows that no store to `places` changes.
    const lmv_map map = map_;
    for (; taken < count; taken++) {
      const Row& row = rows[taken];
      if (row.value.mv_size > kMaxValueSize) RefuseHugeValue(row.value.mv_size);
      places[taken] = {InMap(map, row.key), InMap(map, row.value)};
    }
    return taken;
  }

  bool copies() const { return copies_; }

  // Copies are made a batch at a time, so a batch of them stays small.
  bool full() const { return copies_ && scratch_.copy_size >= 32 * 1024; }

 private:
  [[noreturn]] static void RefuseHugeValue(size_t size) {
    Refuse("ERR_VALUE_TOO_LARGE", "A stored value has " + std::to_string(size) +
                                      " bytes. lmview reads values of up to 1 GiB.");
  }

  Location InCopy(const MDB_val& bytes) {
    const int32_t start = scratch_.copy_size;
    scratch_.copy_size += static_cast<int32_t>(bytes.mv_size);
    return {0, start, scratch_.copy_size};
  }

  static Location InMap(const lmv_map& map, const MDB_val& bytes) {
    // An empty value's address may be one past the end of the map.
    if (bytes.mv_size == 0) return {0, 0, 0};
    const size_t offset =
        reinterpret_cast<uintptr_t>(bytes.mv_data) - reinterpret_cast<uintptr_t>(map.base);
    if (offset >= map.size) Fail(MDB_CORRUPTED, "a record lies outside the map");
    const size_t start = offset % kWindowStride;
    return {static_cast<int32_t>(offset / kWindowStride), static_cast<int32_t>(start),
            static_cast<int32_t>(start + bytes.mv_size)};
  }

  Txn& txn_;
  Scratch& scratch_;
  const lmv_map map_;
  const bool copies_;
  const bool with_values_;
};

}  // namespace lmview

#endif
