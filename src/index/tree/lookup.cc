#include "index/tree/lookup.h"

#include "exec/key_list.h"
#include "index/tree/entry_maker.h"

namespace lmview {
namespace {

class LookupSource final : public RowSource {
 public:
  explicit LookupSource(const ScanRange& range) : range_(range) {}

  // False if the index has too many.
  bool FindKeys(Txn& txn, Index& index, Bytes key) {
    Row entry;
    bool found = EntriesOf(index).Seek(txn, key, entry) && BytesOf(entry.key) == key;
    for (; found && count_ < std::size(keys_); found = txn.cursor.Move(MDB_NEXT_DUP, entry))
      keys_[count_++] = entry.value;
    return !found;
  }

  std::optional<size_t> match_count() const override { return count_; }

 private:
  size_t NextRows(Row* rows, BatchSize size) override {
    const size_t count = std::min(count_ - read_, std::max<size_t>(size.wanted, 1));
    for (size_t i = 0; i < count; i++) rows[i].key = keys_[read_++];
    FindIndexed(range_, rows, count);
    return count;
  }
  State RowsState() const override { return read_ == count_ ? kEnded : kGoing; }
  void GiveBack(size_t count) override { read_ -= count; }

  const ScanRange& range_;
  size_t count_ = 0;
  size_t read_ = 0;
  MDB_val keys_[64];
};

bool IsEquality(const Node* read) {
  if (read->op != Op::kRead) return false;
  const Node& test = read[1];
  if (test.op == Op::kNumber) return test.least == test.most;
  return test.op == Op::kText && test.relation == Relation::kEqual &&
         test.form == TextForm::kStored && test.operand.size() < kMaxKeySize;
}

}  // namespace

std::unique_ptr<Source> LookUpInTree(Txn& txn, const ScanRange& range, Index& index,
                                     const Program& query, Buffer& key) {
  const Program& fields = index.definition->program;
  const bool is_whole = range.db.plain && !range.IsBounded() && !range.keys.backward;
  if (!is_whole || !query.where() || fields.keys_ignore_case || !query.ReadsRecordsAs(fields))
    return nullptr;
  // Each equality is two nodes: the read and its test.
  const Node* const first = query.where() + (query.where()->op == Op::kAll);
  const Node* const end = query.After(*query.where());
  if (2 * fields.keys.size() != static_cast<size_t>(end - first)) return nullptr;
  key.Truncate();
  for (const uint32_t column : fields.keys) {
    const Node* read = first;
    while (read < end && IsEquality(read) &&
           !query.ReadsAlike(*read, fields, *fields.PathOf(column)))
      read += 2;
    if (read == end || !IsEquality(read)) return nullptr;
    const Node& test = read[1];
    AppendSortKey(test.domain, {true, BitsFromOrdinal(test.domain, test.least), test.operand}, key);
  }
  if (IsCut(key.bytes())) return nullptr;
  auto source = std::make_unique<LookupSource>(range);
  return source->FindKeys(txn, index, key.bytes()) ? std::move(source) : nullptr;
}

}  // namespace lmview
