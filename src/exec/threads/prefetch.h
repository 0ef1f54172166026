// Looks keys up and reads their values' pages, so that another thread then waits for no disk.
#ifndef LMVIEW_EXEC_THREADS_PREFETCH_H_
#define LMVIEW_EXEC_THREADS_PREFETCH_H_

#include <string>

#include "exec/source.h"

namespace lmview {

class Prefetch final : public RowSource {
 public:
  // Each key follows its size in 32 bits, and is fit for the database.
  Prefetch(const ScanRange& range, Bytes keys) : range_(range), keys_(keys), in_(keys_) {}

 private:
  State RowsState() const override {
    return unread_.empty() && in_.rest().empty() ? kEnded : kGoing;
  }
  void GiveBack(size_t) override {}

  // It gives no row, and does little in each call, since any step may wait for the disk.
  size_t NextRows(Row*, BatchSize) override {
    constexpr size_t kPage = 4096, kStep = 64 * kPage;
    if (unread_.empty()) {
      Row row;
      if (cursor_.Find(range_.txn, range_.db, ValueOf(in_.TakeSized()), row))
        unread_ = BytesOf(row.value);
    }
    const Bytes part = unread_.substr(0, kStep);
    for (size_t at = 0; at < part.size(); at += kPage) touched_ = part[at];
    if (!part.empty()) touched_ = part.back();
    unread_.remove_prefix(part.size());
    return 0;
  }

  const ScanRange& range_;
  const std::string keys_;
  ByteReader in_;
  Cursor cursor_;
  Bytes unread_;
  volatile char touched_ = 0;
};

}  // namespace lmview

#endif
