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

// Looks up the keys that have just been given numbers.
void Joiner::FindNewRecords(ColumnBatch& batch) {
  const GroupTable& keys = known_->keys.table();
  std::vector<MDB_val>& records = known_->records;
  Arena encoded;
  while (records.size() < keys.size()) {
    Row rows[LMV_SEARCH_GROUP];
    size_t numbers[LMV_SEARCH_GROUP], count = 0;
    for (; count < LMV_SEARCH_GROUP && records.size() < keys.size(); records.emplace_back()) {
      if (!EncodeJoinKey(batch.program(), join_, db_, keys, records.size(), key_)) continue;
      rows[count].key = ValueOf(encoded.Copy(key_.bytes()));
      numbers[count++] = records.size();
    }
    if (db_.plain && count > 0) Check(lmv_find_rows(txn_, db_.dbi, rows, count));
    for (size_t i = 0; i < count; i++) {
      const bool is_known =
          db_.plain || (cursor_.Find(txn_, db_, rows[i].key, rows[i]) &&
                        !(db_.is_root() && lmv_cursor_on_database(cursor_.mdb())));
      if (is_known) records[numbers[i]] = rows[i].value;
    }
    encoded.Clear();
  }
}

// Sets key_of_row_ for the selected rows.
void Joiner::Locate(ColumnBatch& batch) {
  if (located_ == batch.generation()) return;
  for (const uint32_t column : join_.on) batch.Read(column);
  if (!known_ || known_->HeldBytes() > kMaxKnownBytes) {
    known_ = std::make_unique<Known>();
    known_->columns.resize(join_.program->columns.size());
  }
  known_->keys.Assign(batch, join_.on, key_of_row_);
  FindNewRecords(batch);
  // In place, from the last: a row's number is never below its place in the selection.
  const Selection& rows = batch.selection();
  const uint16_t* const list = rows.begin();
  for (size_t i = rows.is_whole() ? 0 : rows.size(); i-- > 0;)
    key_of_row_[list[i]] = key_of_row_[i];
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
  throw ValueFault{join_.program->content == Content::kJson
                       ? "a JSON value that it joins cannot be read"
                       : "a record that it joins cannot be read",
                   nullptr};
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

// Reads the values that these rows are the first to need.
void Joiner::ReadNew(const Selection& rows, uint32_t inner, Values& values) {
  values.vector.Resize(known_->records.size());
  values.is_read.resize(known_->records.size());
  unread_.clear();
  unread_rows_.clear();
  for (const size_t row : rows) {
    const uint32_t key = key_of_row_[row];
    if (values.is_read[key]) continue;
    values.is_read[key] = true;
    values.read_count++;
    values.vector.Set(key, {});
    if (!known_->records[key].mv_data) continue;
    unread_.push_back(key);
    unread_rows_.push_back({{}, known_->records[key]});
  }
  try {
    InJoinedRecords([&] { ReadUnread(inner, values); });
  } catch (const ValueFault&) {
    for (const uint32_t key : unread_) values.is_read[key] = false;
    values.read_count -= unread_.size();
    throw;
  }
}

// A key's number is the code of its value.
CodedVector Joiner::Read(ColumnBatch& batch, uint32_t inner) {
  Locate(batch);
  Values& values = known_->columns[inner];
  Dictionary& dictionary = values.dictionary;
  if (!dictionary.entries) {
    dictionary.id = Dictionary::NewId();
    dictionary.domain = join_.program->columns[inner].domain;
    dictionary.grows = true;
    dictionary.entries = &values.vector;
    values.vector.Reset(dictionary.domain, 0);
  }
  if (values.read_count < known_->records.size()) ReadNew(batch.selection(), inner, values);
  dictionary.last_code = std::max<size_t>(known_->records.size(), 1) - 1;
  return {&dictionary, reinterpret_cast<const char*>(key_of_row_), sizeof key_of_row_[0]};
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
