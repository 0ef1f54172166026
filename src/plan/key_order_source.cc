#include "plan/key_order_source.h"

namespace lmview {
namespace {

// Entries for one turn of a pool's thread.
constexpr size_t kGatherStep = 8192;
// So many lookups take too little time to matter.
constexpr size_t kLookupsBeforeScan = 30;

// How many of these rows lie so close to the one before that a scan might have been quicker.
size_t CountNear(const Row* rows, size_t count) {
  constexpr uintptr_t kNearBytes = 2048;
  size_t near = 0;
  for (size_t i = 1; i < count; i++) {
    const auto address = [rows](size_t row) {
      return reinterpret_cast<uintptr_t>(rows[row].key.mv_data);
    };
    near += address(i) - address(i - 1) + kNearBytes < 2 * kNearBytes;
  }
  return near;
}

}  // namespace

void KeyOrderSource::SetLimits(KeyOrderLimits limits) {
  takes_turns_ = limits.rows_to_scan.has_value();
  rows_to_scan_ = limits.rows_to_scan.value_or(0);
  if (!takes_turns_) most_entries_ = limits.most_entries;
}

bool KeyOrderSource::Gather(size_t entries) {
  const bool bounded = rest_.IsBounded();
  for (Bytes primary_key; entries > 0 && !has_all_; entries--) {
    if ((has_all_ = !stream_->Next(primary_key))) break;
    visited_++;
    const MDB_val key = ValueOf(in_order_ || bounded ? form_(primary_key) : primary_key);
    if (bounded && !rest_.Contains(key)) {
      has_all_ = in_order_ && rest_.IsPastEnd(key);
    } else if (in_order_) {
      PutSized(BytesOf(key), keys_);
    } else {
      primary_keys_.Add({}, primary_key);
    }
  }
  return has_all_;
}

size_t KeyOrderSource::Scan(Row* rows, BatchSize size) {
  if (!cursor_) cursor_.emplace();
  if (!scan_) scan_.emplace(rest_, *cursor_);
  const size_t count = scan_->NextRows(rows, std::min({size.most, rows_to_scan_, kMaxRecords}));
  if (count == 0) return state_ = kEnded, 0;
  if ((rows_to_scan_ -= count) == 0) rest_.StartAfter({rows[count - 1].key, {}});
  return count;
}

size_t KeyOrderSource::NextRows(Row* rows, BatchSize size) {
  if (rows_to_scan_ > 0) return Scan(rows, size);
  if (scan_ && in_order_ && keys_.size() == 0) stream_->SkipTo(rest_.keys.from);
  scan_.reset();
  if (unread_.empty()) {
    if (in_order_) {
      if (keys_.size() == 0)
        Gather(
            std::clamp<size_t>(std::max(size.wanted, visited_ / 4), LMV_SEARCH_GROUP, kMaxRecords));
    } else if (!Gather(kGatherStep)) {
      if (visited_ > most_entries_) state_ = kGivenUp;
      return 0;
    }
    List();
  }
  const size_t count =
      ReadListed(rows, std::max<size_t>({size.wanted, visited_ / 4 * in_order_, LMV_SEARCH_GROUP}));
  if (!takes_turns_ || !in_order_) return count;
  near_lookups_ += CountNear(rows, count);
  if (near_lookups_ >= kLookupsBeforeScan && count > 0 && unread_.empty() && !has_all_) {
    rest_.StartAfter({rows[count - 1].key, {}});
    rows_to_scan_ = std::exchange(near_lookups_, 0) * 2 * kScanRowsPerNearLookup;
  }
  return count;
}

void KeyOrderSource::List() {
  primary_keys_.Sort();
  for (size_t i = 0, size = primary_keys_.size(); i < size; i++) {
    const Bytes key = form_(primary_keys_[range_.keys.backward ? size - 1 - i : i].bytes);
    // The first few were gathered before the scan.
    if (!takes_turns_ || rest_.Contains(ValueOf(key))) PutSized(key, keys_);
  }
  primary_keys_ = {};
  unread_ = keys_.bytes();
  keys_.Truncate();
  if (has_all_) state_ = kEnded;
}

}  // namespace lmview
