// The records that an index names, in the order of their keys.
#ifndef LMVIEW_PLAN_KEY_ORDER_SOURCE_H_
#define LMVIEW_PLAN_KEY_ORDER_SOURCE_H_

#include "exec/key_list.h"
#include "index/access_path.h"
#include "index/primary_key.h"
#include "plan/entries.h"

namespace lmview {

// Scanning this many rows takes as long as looking up a record that lies near the last.
constexpr size_t kScanRowsPerNearLookup = 6;

// Keys that are in order already come a few at a time. Others are all gathered and sorted first.
class KeyOrderSource final : public KeyListSource {
 public:
  KeyOrderSource(const ScanRange& range, std::unique_ptr<KeyStream> keys, bool in_order)
      : KeyListSource(range),
        rest_(range),
        stream_(std::move(keys)),
        in_order_(in_order),
        form_(range.db) {}

  // Reads up to this many entries ahead, and tells whether that was all.
  bool Gather(size_t entries);
  size_t gathered() const { return visited_; }
  void SetLimits(KeyOrderLimits limits);

  Bytes unread_keys() const override { return in_order_ ? Bytes() : unread_; }

 private:
  size_t NextRows(Row* rows, BatchSize size) override;
  State RowsState() const override { return unread_.empty() ? state_ : kGoing; }
  void GiveBack(size_t count) override {
    if (!scan_) KeyListSource::GiveBack(count);
  }

  size_t Scan(Row* rows, BatchSize size);
  void List();

  ScanRange rest_;  // Without the rows that a scan has passed.
  const std::unique_ptr<KeyStream> stream_;
  const bool in_order_;
  PrimaryKeyForm form_;
  EntryList primary_keys_;
  size_t visited_ = 0;
  size_t most_entries_ = SIZE_MAX;
  bool has_all_ = false;
  State state_ = kGoing;  // Once the listed keys have been read.
  Buffer keys_;

  bool takes_turns_ = false;
  size_t rows_to_scan_ = 0;
  size_t near_lookups_ = 0;  // Since the last scan.
  std::optional<Cursor> cursor_;
  std::optional<Walk> scan_;
};

}  // namespace lmview

#endif
