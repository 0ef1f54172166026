#include "index/tree/lookup.h"

#include "index/tree/sources.h"

#include "base/per_thread.h"

namespace lmview {
namespace {

// Appends the value that the query wants of this field, if that is one.
bool AppendWanted(const Program& query, const Node* first, const Node* end, const Program& index,
                  const Column& column, Buffer& key) {
  const Node& step = index.nodes[column.path];
  for (const Node* read = first; read < end && step.op == Op::kRead; read += 2) {
    const Node& test = read[1];
    if (!ReadAlike(query.fields[read->field], index.fields[step.field])) continue;
    AppendSortKey(test.domain, {true, test.least, test.operand}, key);
    return true;
  }
  return false;
}

bool IsEquality(const Node* read) {
  if (read->op != Op::kRead) return false;
  const Node& test = read[1];
  if (test.op == Op::kNumber) return test.least == test.most;
  return test.op == Op::kText && test.relation == Relation::kEqual &&
         test.form == TextForm::kStored && test.operand.size() < kMaxKeySize;
}

std::optional<size_t> FindRecords(Txn& txn, Db db, Index& index, Bytes key, Row* rows) {
  Row entry;
  size_t count = 0;
  bool found = index.entries.Seek(txn, key, entry) && BytesOf(entry.key) == key;
  for (; found; found = txn.cursor.Move(MDB_NEXT_DUP, entry)) {
    if (count == kMaxLookupRows) return {};
    rows[count++].key = entry.value;
  }
  FindIndexed(txn.mdb(), db, rows, count, txn.cursor);
  return count;
}

}  // namespace

std::optional<size_t> LookUp(Txn& txn, const ScanRange& range, const Program& query, Row* rows) {
  const bool is_whole = range.db.plain && !range.IsBounded() && !range.keys.backward;
  if (!is_whole || query.content != Content::kMessage || query.condition == Program::kNoCondition)
    return {};
  const Node* first = &query.nodes[query.condition];
  const Node* const end = query.nodes.data() + first->end;
  first += first->op == Op::kAll;
  for (const Node* read = first; read < end; read += 2) {
    if (!IsEquality(read)) return {};
  }
  Buffer& key = PerThread<Buffer, Node>();
  for (Index& index : IndexSet::Of(txn).On(txn.env.catalog->NameOf(range.db))) {
    const Program& fields = index.definition->program;
    if (!index.ready() || !query.DecompressesAs(fields) ||
        2 * fields.keys.size() != static_cast<size_t>(end - first))
      continue;
    key.Truncate();
    const auto append = [&](const Column& column) {
      return AppendWanted(query, first, end, fields, column, key);
    };
    if (std::all_of(fields.keys.begin(), fields.keys.end(), append) && !IsCut(key.bytes())) {
      return FindRecords(txn, range.db, index, key.bytes(), rows);
    }
  }
  return {};
}

}  // namespace lmview
