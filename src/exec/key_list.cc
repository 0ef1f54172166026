#include "exec/key_list.h"

namespace lmview {
namespace {

void CheckFound(bool found) {
  if (!found)
    Fail(MDB_CORRUPTED, "an index names a record that is missing; drop it and create it again");
}

}  // namespace

void FindIndexed(const ScanRange& range, Row* rows, size_t count) {
  const auto& [txn, db, keys] = range;
  if (!db.plain) {
    Cursor cursor;
    for (Row* row = rows; row < rows + count; row++)
      CheckFound(cursor.Find(txn, db, row->key, *row));
    return;
  }
  if (count == 1) Check(lmv_find_row(txn, db.dbi, rows));
  for (size_t i = 0; count > 1 && i < count; i += LMV_SEARCH_GROUP) {
    Check(lmv_find_rows(txn, db.dbi, rows + i, std::min<size_t>(LMV_SEARCH_GROUP, count - i)));
  }
  for (size_t i = 0; i < count; i++) CheckFound(rows[i].value.mv_data != nullptr);
}

size_t KeyListSource::ReadListed(Row* rows, size_t most) {
  ByteReader in(last_read_ = unread_);
  size_t count = 0;
  for (; count < std::min(most, kMaxRecords) && !in.rest().empty(); count++) {
    rows[count].key = ValueOf(in.TakeSized());
    if (rows[count].key.mv_size == 0) RefuseCall("list of keys");
  }
  unread_ = in.rest();
  FindIndexed(range_, rows, count);
  return last_count_ = count;
}

// A condition may turn most rows down, so a batch is never very small.
size_t KeyListSource::NextRows(Row* rows, BatchSize size) {
  return ReadListed(rows, std::max<size_t>(size.wanted, LMV_SEARCH_GROUP));
}

void KeyListSource::GiveBack(size_t count) {
  ByteReader in(last_read_);
  for (size_t i = count; i < last_count_; i++) in.TakeSized();
  unread_ = in.rest();
}

}  // namespace lmview
