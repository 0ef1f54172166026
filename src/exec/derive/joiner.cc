#include "exec/derive/joiner.h"

#include "exec/derive/join_key.h"

namespace lmview {
namespace {

constexpr size_t kMaxKnownBytes = size_t{24} << 20;

bool LiesWithin(Bytes bytes, const MDB_val& record) {
  return reinterpret_cast<uintptr_t>(bytes.data()) - reinterpret_cast<uintptr_t>(record.mv_data) <
         record.mv_size;
}

}  // namespace

size_t Joiner::Known::HeldBytes() const {
  size_t held = memory.held() + records.size() * sizeof(MDB_val);
  for (const Values& values : columns) held += values.vector.HeldBytes();
  return held;
}

MDB_val Joiner::Find(const MDB_val& key) {
  Row row{key, {}};
  if (db_.plain) return Check(lmv_find_row(txn_, db_.dbi, &row)), row.value;
  const bool found = cursor_.Find(txn_, db_, key, row) &&
                     !(db_.is_root() && lmv_cursor_on_database(cursor_.mdb()));
  return found ? row.value : MDB_val{};
}

// Sets key_of_row_ for the selected rows.
void Joiner::Locate(ColumnBatch& batch) {
  if (located_ == batch.generation()) return;
  on_.clear();
  for (const uint32_t column : join_.on) on_.push_back(&batch.Column(column));
  if (!known_ || known_->HeldBytes() > kMaxKnownBytes) {
    known_ = std::make_unique<Known>();
    known_->columns.resize(join_.program->columns.size());
  }
  const Selection& rows = batch.selection();
  known_->keys.Assign(on_, rows, key_of_row_);
  std::vector<MDB_val>& records = known_->records;
  for (size_t i = 0; records.size() < known_->keys.size(); i++) {
    if (key_of_row_[i] < records.size()) continue;
    records.push_back(EncodeJoinKey(join_, db_, on_, rows[i], key_) ? Find(ValueOf(key_.bytes()))
                                                                    : MDB_val{});
  }
  // In place, from the last: a row's number is never below its place in the selection.
  for (size_t i = rows.size(); i-- > 0;) key_of_row_[rows[i]] = key_of_row_[i];
  located_ = batch.generation();
}

// A fault there is reported under the key of the row that has joined the record.
template <typename Work>
void Joiner::InJoinedRecords(Work work) {
  try {
    return work();
  } catch (const ValueFault&) {
  } catch (const RecordFault&) {
  }
  throw ValueFault{"a record that it joins cannot be read", nullptr};
}

void Joiner::ReadUnread(uint32_t inner, Values& values) {
  for (size_t first = 0; first < unread_.size(); first += records_.size()) {
    records_.Load(&unread_rows_[first], std::min(unread_.size() - first, kMaxRecords), 0, false);
    const Vector& read = records_.Column(inner);
    for (size_t row = 0; row < records_.size(); row++) {
      Value value = read[row];
      if (!LiesWithin(value.bytes, unread_rows_[first + row].value))
        value.bytes = values.vector.arena().Copy(value.bytes);
      values.vector.Set(unread_[first + row], value);
    }
  }
}

void Joiner::Read(ColumnBatch& batch, uint32_t inner, Vector& out) {
  Locate(batch);
  Values& values = known_->columns[inner];
  if (values.is_read.empty()) values.vector.Reset(out.domain(), 0);
  values.vector.Resize(known_->records.size());
  values.is_read.resize(known_->records.size());
  unread_.clear();
  unread_rows_.clear();
  for (const size_t row : batch.selection()) {
    const uint32_t key = key_of_row_[row];
    if (values.is_read[key]) continue;
    values.is_read[key] = true;
    values.vector.Set(key, {});
    if (!known_->records[key].mv_data) continue;
    unread_.push_back(key);
    unread_rows_.push_back({{}, known_->records[key]});
  }
  try {
    InJoinedRecords([&] { ReadUnread(inner, values); });
  } catch (const ValueFault&) {
    for (const uint32_t key : unread_) values.is_read[key] = false;
    throw;
  }
  out.Gather(values.vector, batch.selection(), key_of_row_);
}

void Joiner::ReadStored(ColumnBatch& batch, Vector& out) {
  Locate(batch);
  for (const size_t row : batch.selection()) {
    const MDB_val& record = known_->records[key_of_row_[row]];
    out.Set(row, {record.mv_data != nullptr, 0, record.mv_data ? BytesOf(record) : Bytes()});
  }
}

void Joiner::ReadItems(ColumnBatch& batch, uint32_t inner, size_t row, Vector& out) {
  Locate(batch);
  const Row joined{{}, known_->records[key_of_row_[row]]};
  if (!joined.value.mv_data) return;
  const size_t first = out.size();
  InJoinedRecords([&] {
    records_.Load(&joined, 1, 0, false);
    records_.ReadItems(inner, 0, out);
  });
  // A record that was decompressed lasts only until the next.
  for (size_t item = first; !IsNumeric(out.domain()) && item < out.size(); item++) {
    Bytes& bytes = out.bytes()[item];
    if (!LiesWithin(bytes, joined.value)) bytes = out.arena().Copy(bytes);
  }
}

}  // namespace lmview
