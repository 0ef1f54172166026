// Records by a list of their keys, as an index gives them.
#ifndef LMVIEW_EXEC_KEY_LIST_H_
#define LMVIEW_EXEC_KEY_LIST_H_

#include "exec/source.h"

namespace lmview {

// Makes each row, which has a key that an index gave, the stored entry.
void FindIndexed(const ScanRange& range, Row* rows, size_t count);

// In the list, each key follows its size in 32 bits.
class KeyListSource : public RowSource {
 public:
  explicit KeyListSource(const ScanRange& range, Bytes list = {}) : range_(range), unread_(list) {}

  Bytes unread_keys() const override { return unread_; }

 protected:
  size_t NextRows(Row* rows, BatchSize size) override;
  State RowsState() const override { return unread_.empty() ? kEnded : kGoing; }
  void GiveBack(size_t count) override;

  // Looks up the next few keys of the list.
  size_t ReadListed(Row* rows, size_t most);

  const ScanRange& range_;
  Bytes unread_;

 private:
  Bytes last_read_;  // The list as it was before the last rows.
  size_t last_count_ = 0;
};

}  // namespace lmview

#endif
