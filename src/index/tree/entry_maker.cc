#include "index/tree/entry_maker.h"

namespace lmview {
namespace {

bool GoesThroughList(const Node* path) {
  while (path->op == Op::kWithin) path++;
  return path->op != Op::kRead;
}

bool HasUnsetValue(Bytes key) {
  for (size_t size; !key.empty(); key.remove_prefix(size)) {
    if (key[0] == kUnsetLead) return true;
    if ((size = SortKeySize(key)) == 0) break;
  }
  return false;
}

}  // namespace

EntryMaker::EntryMaker(const Program& program) : program_(program), batch_(program) {
  const auto& keys = program.keys;
  const auto is_list = [&](uint32_t column) { return GoesThroughList(program.PathOf(column)); };
  const auto is_of_tree = [](const Node& node) {
    return node.op >= Op::kRead && node.op <= Op::kSomeMessage;
  };
  const auto is_path = [](const Column& column) { return column.kind == Column::kPath; };
  if (keys.empty() || !std::all_of(program.nodes.begin(), program.nodes.end(), is_of_tree) ||
      !std::all_of(program.columns.begin(), program.columns.end(), is_path) ||
      keys.size() != program.columns.size() || std::count_if(keys.begin(), keys.end(), is_list) > 1)
    RefuseCall("index");
  list_field_ = std::find_if(keys.begin(), keys.end(), is_list) - keys.begin();
}

void EntryMaker::AppendValue(const Vector& values, size_t row, size_t cut, Buffer& out) {
  Value value = CanonicalAt(values, row, canonical_);
  value.bytes = value.bytes.substr(0, cut);
  AppendSortKey(values.domain(), value, out);
}

// Sets `out` to the values of some fields that are no list.
void EntryMaker::SetValues(size_t first, size_t end, size_t cut, Buffer& out) {
  out.Truncate();
  for (size_t i = first; i < end; i++) AppendValue(batch_.Column(program_.keys[i]), 0, cut, out);
}

void EntryMaker::Add(const Row& record, Bytes primary_key, EntryList& out, size_t cut) try {
  batch_.Load(&record, 1, 0, false);
  SetValues(0, list_field_, cut, key_);
  if (list_field_ == program_.keys.size()) {
    out.Add(key_.bytes().substr(0, cut), primary_key);
  } else {
    SetValues(list_field_ + 1, program_.keys.size(), cut, suffix_);
    const size_t prefix_size = key_.size();
    items_.Reset(program_.columns[program_.keys[list_field_]].domain, 0);
    batch_.ReadItems(program_.keys[list_field_], 0, items_);
    for (size_t item = 0; item < items_.size(); item++) {
      key_.Truncate(prefix_size);
      AppendValue(items_, item, cut, key_);
      key_.Append(suffix_.bytes());
      out.Add(key_.bytes().substr(0, cut), primary_key);
    }
  }
  FreeIfLarge(record);
} catch (const ValueFault& fault) {
  throw FaultIn(record, fault);
}

void EntryMaker::FreeIfLarge(const Row& record) {
  constexpr size_t kSmallRecord = 1 << 10, kMaxKeptBytes = 1 << 20;
  if (record.value.mv_size <= kSmallRecord) return;
  const size_t keys = canonical_.capacity() + key_.capacity() + suffix_.capacity();
  if (batch_.HeldBytes() + items_.HeldBytes() + keys <= kMaxKeptBytes) return;
  batch_.FreeBuffers();
  items_ = {};
  for (Buffer* buffer : {&canonical_, &key_, &suffix_}) *buffer = {};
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
