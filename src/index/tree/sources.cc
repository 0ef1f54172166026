#include "index/tree/sources.h"

#include "base/errors.h"

namespace lmview {
namespace {

// Entries for one turn of a pool's thread.
constexpr size_t kGatherStep = 8192;

// The bytes of a key's first values, or all of a key that is cut within them.
Bytes FirstValues(Bytes key, size_t count) {
  size_t end = 0;
  for (; count > 0; count--) {
    const size_t size = SortKeySize(key.substr(end));
    if (size == 0) return key;
    end += size;
  }
  return key.substr(0, end);
}

}  // namespace

void FindIndexed(MDB_txn* txn, Db db, Row* rows, size_t count, Cursor& cursor) {
  if (db.plain && count == 1) {
    Check(lmv_find_row(txn, db.dbi, rows));
  } else if (db.plain) {
    for (size_t i = 0; i < count; i += LMV_SEARCH_GROUP) {
      Check(lmv_find_rows(txn, db.dbi, rows + i, std::min<size_t>(LMV_SEARCH_GROUP, count - i)));
    }
  } else {
    for (Row* row = rows; row < rows + count; row++) {
      if (!cursor.Find(txn, db, row->key, *row)) row->value.mv_data = nullptr;
    }
  }
  for (size_t i = 0; i < count; i++) {
    if (!rows[i].value.mv_data)
      Fail(MDB_CORRUPTED, "an index names a record that is missing; drop it and create it again");
  }
}

size_t ListedRows::NextRows(Row* rows, size_t most) {
  ByteReader in(rest_);
  size_t count = 0;
  for (; count < std::min(most, Walk::kMaxRows) && !in.rest().empty(); count++) {
    rows[count].key = ValueOf(in.TakeSized());
    if (rows[count].key.mv_size == 0) RefuseCall("list of keys");
    ends_[count] = in.rest().data();
  }
  rest_ = in.rest();
  FindIndexed(range_.txn, range_.db, rows, count, cursor_);
  return count;
}

InKeyOrder::InKeyOrder(const ScanRange& range, bool reading, IndexRange index_range)
    : range_(range),
      walk_(range.txn, reading, std::move(index_range), false, range.keys.backward),
      form_(range.db),
      listed_(range) {
  if (this->index_range().has_one_key() && range.keys.from.mv_size > 0) {
    walk_.StartAt(this->index_range().prefix, std::string(form_(BytesOf(range.keys.from))));
  }
}

bool InKeyOrder::Gather(size_t entries) {
  const bool in_order = index_range().has_one_key(), bounded = range_.IsBounded();
  for (; entries > 0 && !has_all_; entries--) {
    if ((has_all_ = !walk_.Next(entry_))) break;
    visited_++;
    const Bytes primary_key = BytesOf(entry_.value);
    const MDB_val key = ValueOf(in_order || bounded ? form_(primary_key) : primary_key);
    if (bounded && !range_.Contains(key)) {
      has_all_ = in_order && range_.IsPastEnd(key);
    } else if (in_order) {
      PutSized(BytesOf(key), keys_);
    } else {
      primary_keys_.Add({}, primary_key);
    }
  }
  return has_all_;
}

void InKeyOrder::List() {
  primary_keys_.Sort();
  for (size_t i = 0, size = primary_keys_.size(); i < size; i++) {
    PutSized(form_(primary_keys_[range_.keys.backward ? size - 1 - i : i].bytes), keys_);
  }
  primary_keys_ = {};
  listed_.Reset(keys_.bytes());
  keys_.Truncate();
}

size_t InKeyOrder::NextRows(Row* rows, size_t wanted) {
  // A condition may turn most rows down, so a batch is never very small.
  wanted = std::clamp<size_t>(wanted, LMV_SEARCH_GROUP, Walk::kMaxRows);
  if (listed_.rest().empty()) {
    if (index_range().has_one_key()) {
      if (keys_.size() == 0) Gather(wanted);
    } else if (!Gather(kGatherStep)) {
      if (visited_ > budget_) state_ = kGivenUp;
      return 0;
    }
    List();
  }
  const size_t count = listed_.NextRows(rows, wanted);
  if (has_all_ && listed_.rest().empty()) state_ = kEnded;
  return count;
}

InIndexOrder::InIndexOrder(const ScanRange& range, bool reading, IndexRange index_range,
                           const Program& query, const Position* after, size_t budget)
    : range_(range),
      walk_(range.txn, reading, index_range, index_range.descending != range.keys.backward,
            range.keys.backward),
      form_(range.db),
      budget_(budget),
      listed_(range) {
  if (after) StartAfter(query, *after);
}

// Only to save time: the sorter drops what is not after the position.
void InIndexOrder::StartAfter(const Program& query, const Position& after) {
  const IndexRange& index_range = this->index_range();
  std::string key = index_range.prefix;
  Bytes rest = after.sort_key;
  for (size_t i = 0; i < index_range.sort_fields.size(); i++) {
    const bool flipped = query.sorts[i].descending != range_.keys.backward;
    std::string value(rest.substr(0, SortKeySize(rest, flipped)));
    if (value.empty()) return;
    rest.remove_prefix(value.size());
    for (char& byte : value) byte = static_cast<char>(flipped ? ~byte : byte);
    const size_t field = index_range.sort_fields[i];
    if (field >= index_range.fixed) {
      key += value;
    } else if (!StartsWith(Bytes(key).substr(FirstValues(key, field).size()), value)) {
      return;
    }
  }
  const bool by_primary_key = is_total() && !IsCut(key);
  walk_.StartAt(std::move(key),
                std::string(by_primary_key ? form_(BytesOf(after.entry.key)) : Bytes()));
}

size_t InIndexOrder::NextRows(Row* rows, size_t wanted) {
  if (wanted == 0 && !last_group_) {
    const Bytes key = BytesOf(entry_.key);
    if (visited_ == 0 || (is_total() && !IsCut(key))) return state_ = kEnded, 0;
    last_group_ = FirstValues(key, index_range().fixed + index_range().ordered);
  }
  if (visited_ > budget_) return state_ = kGivenUp, 0;
  keys_.Truncate();
  const bool bounded = range_.IsBounded();
  for (size_t left =
           std::min(last_group_ ? SIZE_MAX : std::max(wanted, visited_ / 2), Walk::kMaxRows);
       left > 0; left--) {
    if (!walk_.Next(entry_) || (last_group_ && !StartsWith(BytesOf(entry_.key), *last_group_))) {
      state_ = kEnded;
      break;
    }
    visited_++;
    const Bytes key = form_(BytesOf(entry_.value));
    if (!bounded || range_.Contains(ValueOf(key))) PutSized(key, keys_);
  }
  listed_.Reset(keys_.bytes());
  return listed_.NextRows(rows, Walk::kMaxRows);
}

}  // namespace lmview
