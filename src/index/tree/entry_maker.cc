#include "index/tree/entry_maker.h"

namespace lmview {
namespace {

bool HasUnsetValue(Bytes key) {
  if (key[0] == KeyLayout::kItemLead) key.remove_prefix(KeyLayout::kItemPrefixSize);
  for (size_t size; !key.empty(); key.remove_prefix(size)) {
    if (key[0] == kUnsetLead) return true;
    if ((size = SortKeySize(key)) == 0) break;
  }
  return false;
}

}  // namespace

void EntryMaker::AppendValue(const Vector& values, size_t row, size_t cut, Buffer& out) {
  Value value = CanonicalAt(values, row, canonical_);
  if (value.is_set && batch_.program().keys_ignore_case)
    value.bytes = FoldedKey(batch_.program(), values.domain(), value.bytes, folded_);
  value.bytes = value.bytes.substr(0, cut);
  AppendSortKey(values.domain(), value, out);
}

// Of some fields that are no list.
void EntryMaker::AppendValues(const KeyLayout& layout, size_t first, size_t end, size_t cut,
                              Buffer& out) {
  for (size_t i = first; i < end; i++) AppendValue(batch_.Column(layout.columns[i]), 0, cut, out);
}

void EntryMaker::AddIn(const KeyLayout& layout, Bytes primary_key, EntryList& out, size_t cut) {
  key_.Truncate();
  key_.Append(layout.prefix);
  AppendValues(layout, 0, layout.list_field, cut, key_);
  if (!layout.has_list()) return out.Add(key_.bytes().substr(0, cut), primary_key);
  suffix_.Truncate();
  AppendValues(layout, layout.list_field + 1, layout.columns.size(), cut, suffix_);
  const size_t prefix_size = key_.size();
  const uint32_t list = layout.columns[layout.list_field];
  items_.Reset(batch_.program().columns[list].domain, 0);
  batch_.ReadItems(list, 0, items_);
  for (size_t item = 0; item < items_.size(); item++) {
    key_.Truncate(prefix_size);
    AppendValue(items_, item, cut, key_);
    key_.Append(suffix_.bytes());
    out.Add(key_.bytes().substr(0, cut), primary_key);
  }
}

void EntryMaker::Add(const Row& record, Bytes primary_key, EntryList& out, size_t cut) try {
  batch_.Load(&record, 1, 0, false);
  AddIn(layouts_[0], primary_key, out, cut);
  for (size_t i = 1, arrays = 0; i < layouts_.size(); i++) {
    if (!batch_.Column(layouts_[i].length).is_set()[0]) continue;
    // lib/store/read/record-errors.ts knows these words.
    if (++arrays > 1) throw ValueFault{"arrays on two paths", nullptr};
    AddIn(layouts_[i], primary_key, out, cut);
  }
  if (expiry_) {
    const Vector& times = batch_.Column(layouts_[0].columns[0]);
    key_.Truncate();
    if (expiry_->AppendKey(times.domain(), times[0], key_)) out.Add(key_.bytes(), primary_key);
  }
  FreeIfLarge(record);
} catch (const ValueFault& fault) {
  throw FaultIn(record, fault);
}

void EntryMaker::FreeIfLarge(const Row& record) {
  constexpr size_t kSmallRecord = 1 << 10, kMaxKeptBytes = 1 << 20;
  if (record.value.mv_size <= kSmallRecord) return;
  const size_t keys =
      canonical_.capacity() + folded_.capacity() + key_.capacity() + suffix_.capacity();
  if (batch_.HeldBytes() + items_.HeldBytes() + keys <= kMaxKeptBytes) return;
  batch_.FreeBuffers();
  items_ = {};
  for (Buffer* buffer : {&canonical_, &folded_, &key_, &suffix_}) *buffer = {};
}

void EntryMaker::SetIfSound(const Row& record, Bytes primary_key, EntryList& out, size_t cut) {
  out.Clear();
  try {
    Add(record, primary_key, out, cut);
    out.Sort();
  } catch (const RecordFault&) {
    out.Clear();
  }
}

// Whether two records have a whole key in common, among those that start so.
bool EntryMaker::ShareKey(const EntryList& own, const Row& other, Bytes start) {
  EntryList others;
  SetIfSound(other, {}, others, SIZE_MAX);
  for (size_t i = 0; i < others.size(); i++) {
    const Bytes key = others[i].key();
    if (StartsWith(key, start) && !HasUnsetValue(key) && own.Has(key)) return true;
  }
  return false;
}

void EntryMaker::CheckUnique(Txn& txn, Table& table, Index& index, const Entry& entry,
                             const Row& record) {
  const Bytes key = entry.key();
  // Values that differ may stand for the same time.
  if (StartsWith(key, Expiry::kPrefix)) return;
  Row row;
  if (HasUnsetValue(key) || !EntriesOf(index).Seek(txn, key, row) || BytesOf(row.key) != key)
    return;
  PrimaryKeyForm to_key(table.db());
  std::vector<std::string> holders;
  do {
    if (BytesOf(row.value) != entry.primary_key()) holders.emplace_back(to_key(BytesOf(row.value)));
  } while (txn.cursor.Move(MDB_NEXT_DUP, row));

  EntryList own;
  if (IsCut(key)) SetIfSound(record, {}, own, SIZE_MAX);
  for (const std::string& holder : holders) {
    const MDB_val holder_key = ValueOf(holder);
    if (IsCut(key) &&
        !ShareKey(own, {holder_key, ValueOf(table.Find(holder_key).value_or(Bytes()))}, key))
      continue;
    // JS words the error, since it has the key's codec.
    Refuse("ERR_UNIQUE_VIOLATION",
           ToHex(holder) + ' ' + ToHex(BytesOf(record.key)) + ' ' + ToHex(index.definition->name));
  }
}

}  // namespace lmview
