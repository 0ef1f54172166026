// Fuzzes the checker of programs, the executor and the record format, without a database.
// Usage: fuzz SEED ROUNDS
#include "fuzz.h"

#include "exec/aggregate/aggregator.h"
#include "exec/executor.h"
#include "format/protobuf/layout.h"
#include "format/protobuf/wire.h"
#include "index/columns/extractor.h"

namespace lmview {
namespace {

std::string Varint(uint64_t value) {
  std::string bytes;
  for (; value >= 0x80; value >>= 7) bytes += static_cast<char>(value | 0x80);
  return bytes + static_cast<char>(value);
}

// Each field number has one type here, so that programs and records meet.
constexpr uint32_t kNumbers[] = {1, 2, 3, 4, 5, 6, 7, 20};
constexpr Scalar kTypes[] = {Scalar::kInt64,  Scalar::kString, Scalar::kNone,   Scalar::kDouble,
                             Scalar::kSint32, Scalar::kFloat,  Scalar::kString, Scalar::kUint32};

uint32_t TagOf(size_t field) { return kNumbers[field] * 8 + WireTypeOf(kTypes[field]); }

std::string RandomRecord(int depth) {
  std::string record;
  for (size_t field = 0; field < std::size(kTypes); field++) {
    for (uint32_t count = Below(6) == 0 ? 0 : Below(30) ? 1 : 2; count > 0; count--) {
      const unsigned type = TagOf(field) & 7;
      std::string value = kTypes[field] != Scalar::kNone ? Letters(Below(40) ? 12 : 200)
                          : depth < 2 && Below(2)        ? RandomRecord(depth + 1)
                                                         : "";
      if (type == kVarint) value = Varint(Below(4) ? Below(300) : ~uint64_t{0} >> Below(64));
      if (type == kLength) value = Varint(value.size()) + value;
      if (type == kFixed64Wire || type == kFixed32Wire) value.resize(type == kFixed64Wire ? 8 : 4);
      record += Varint(TagOf(field)) + value;
    }
  }
  return record;
}

std::string Damaged(std::string record) {
  if (record.empty() || Below(2)) return record.substr(0, Below(record.size() + 1));
  record[Below(record.size())] = static_cast<char>(Below(2) ? Below(256) : Below(40));
  return record;
}

class ProgramMaker {
 public:
  std::vector<uint32_t> Make() {
    Put(0u, Content::kMessage);
    Below(6) == 0 ? PutColumnIndex() : PutQuery();
    for (uint32_t count = Below(4) ? 0 : 1 + Below(2); count > 0; count--) {
      words_[1 + Below(words_.size() - 1)] = Below(3) ? Below(44) : random_bits();
    }
    words_[0] = static_cast<uint32_t>(words_.size());
    return words_;
  }

 private:
  void PutQuery() {
    Put(Op::kWhere);
    PutCondition(0);
    if (Below(8) == 0)
      Put(Op::kJoin, 2, KeyForm::kTuple, 1, KeyPart::kNumber), PutColumn(Domain::kSigned, 2),
          Put(Content::kMessage);
    if ((has_items_ = Below(3) == 0))
      Put(Op::kUnnest, Op::kSomeValue), PutField(4, kTypes[4], Box::kNone);
    Put(Op::kDefine), PutColumn(Domain::kSigned, 2), has_name_ = true;
    for (uint32_t count = 1 + Below(2); count > 0; count--)
      Put(Op::kGroup), Below(2) ? PutPath() : PutColumn(AnyDomain(), 0);
    for (uint32_t count = Below(3); count > 0; count--) PutMeasure();
    if (Below(3) == 0)
      Put(Op::kGroups, Below(3), 0, Below(9), 0, Op::kSort, Below(2), Op::kNamed, Below(3),
          Op::kEnd);
  }

  // A list's lengths come before the columns of its items.
  void PutColumnIndex() {
    for (uint32_t count = 1 + Below(4); count > 0; count--) {
      const uint32_t choice = Below(5);
      Put(Op::kStore);
      if (choice == 0) {
        PutPath();
      } else if (choice == 1) {
        Put(Op::kWithin), PutField(2, Scalar::kNone, Box::kNone), Put(Op::kEnd);
      } else {
        Put(Op::kLength);
        PutListAndItems(choice == 2 ? Op::kSomeValue : choice == 3 ? Op::kItems : Op::kEntries);
      }
    }
  }

  void PutListAndItems(Op list) {
    Put(list);
    const size_t start = words_.size(), field = list != Op::kSomeValue ? 2 : Below(2) ? 4 : 6;
    PutField(field, kTypes[field], Box::kNone);
    if (list == Op::kEntries) PutField(0, kTypes[0], Box::kNone);
    const std::vector<uint32_t> fields(words_.begin() + start, words_.end());
    Put(Op::kStore, list == Op::kItems     ? Op::kSomeMessage
                    : list == Op::kEntries ? Op::kSomeEntry
                                           : list);
    words_.insert(words_.end(), fields.begin(), fields.end());
    if (list != Op::kSomeValue) PutPath();
  }

  template <typename... Words>
  void Put(Words... words) {
    (words_.push_back(static_cast<uint32_t>(words)), ...);
  }

  void PutRun(std::string text) {
    Put(text.size());
    text.append(3, '\0');
    for (size_t at = 0; at + 3 < text.size(); at += 4) Put(Load<uint32_t>(&text[at]));
  }

  void PutField(size_t field, Scalar scalar, Box box) {
    const bool ruled = Below(8) == 0;
    Put(TagOf(field), scalar, box, Below(4), 0, 0, 0, ruled);
    if (ruled) Put(TagOf(field), 0, 100);
  }

  void PutTest(Scalar scalar) {
    if (scalar != Scalar::kString && scalar != Scalar::kBytes)
      return Put(Op::kNumber, Below(5), Below(300), 0);
    Put(Op::kText, Below(8), scalar == Scalar::kString && Below(3) == 0 ? Below(4) : 0);
    PutRun(Letters(Below(9) ? 3 : 80));
  }

  void PutPath() {
    constexpr size_t kSingleValues[] = {0, 1, 3, 5, 7};
    while (Below(4) == 0) Put(Op::kWithin), PutField(2, Scalar::kNone, Box::kNone);
    const size_t field = kSingleValues[Below(std::size(kSingleValues))];
    Put(Op::kRead);
    PutField(field, kTypes[field], Box::kNone);
  }

  static Domain AnyDomain() {
    return Below(3) == 0 ? Domain::kUtf8 : Below(2) ? Domain::kSigned : Domain::kDouble;
  }

  void PutMeasure() {
    const auto measure = static_cast<Measure>(Below(7));
    Put(Op::kMeasure, measure);
    if (measure == Measure::kPercentile) Put(0, 0x3FE00000);
    PutColumn(measure >= Measure::kMin ? AnyDomain() : Domain::kSigned, 1);
  }

  void PutCall(Function function, uint32_t option, std::initializer_list<Domain> operands,
               int depth, std::string detail = {}) {
    Put(Op::kCall, function, option), PutRun(detail), Put(operands.size());
    for (const Domain domain : operands) PutColumn(domain, depth + 1);
  }

  void PutLeaf(Domain domain) {
    const size_t field = domain == Domain::kSigned ? 0 : domain == Domain::kDouble ? 3 : 1;
    const uint32_t choice = Below(domain == Domain::kSigned ? 8 : 4);
    if (choice == 0)
      return Put(Op::kConstant, domain, Below(9) > 0, Below(9), Below(4) ? 0 : random_bits()),
             PutRun(Letters(9));
    if (choice == 4 && has_items_) return Put(Op::kItemValue);
    if (choice == 5 && has_name_) return Put(Op::kNamed, 0);
    if (choice == 6) return Put(Op::kLength, Op::kSomeValue), PutField(6, kTypes[6], Box::kNone);
    Put(Op::kRead), PutField(field, kTypes[field], Box::kNone);
  }

  void PutColumn(Domain domain, int depth) {
    const uint32_t choice = depth > 3 ? 0 : Below(8);
    if (domain == Domain::kUnsigned) return Put(Op::kWhere), PutCondition(3);
    if (choice < 3) return PutLeaf(domain);
    if (choice == 3) return PutCall(Function::kIf, 0, {Domain::kUnsigned, domain, domain}, depth);
    if (choice == 4) return PutCall(Function::kCoalesce, 0, {domain, domain}, depth);
    if (domain == Domain::kUtf8) return PutCall(Function::kFold, 0, {domain}, depth);
    if (domain == Domain::kDouble)
      return PutCall(static_cast<Function>(Below(6)), 3, {domain, domain}, depth);
    if (choice == 5)
      return PutCall(static_cast<Function>(Below(5)), Below(2), {domain, domain}, depth);
    if (choice == 6)
      return PutCall(Below(2) ? Function::kToTime : Function::kTextLength, 1000, {Domain::kUtf8},
                     depth);
    std::string zone(12 * (1 + Below(3)), '\0');
    for (char& byte : zone) byte = static_cast<char>(Below(3) ? 0 : Below(256));
    PutCall(Below(2) ? Function::kTruncate : Function::kPart, Below(6), {domain}, depth, zone);
  }

  void PutCondition(int depth) {
    const uint32_t choice = depth > 3 ? 9 : Below(10);
    size_t field = Below(std::size(kTypes));
    if (choice < 3) {
      Put(choice ? Op::kAll : Op::kAny);
      for (uint32_t count = Below(4); count > 0; count--) PutCondition(depth + 1);
      Put(Op::kEnd);
    } else if (choice == 3) {
      Put(Op::kNot);
      PutCondition(depth + 1);
    } else if (kTypes[field] != Scalar::kNone) {
      Put(field == 4 || field == 6 ? Op::kSomeValue : Op::kRead);
      PutField(field, kTypes[field], Box::kNone);
      PutTest(kTypes[field]);
    } else if (choice > 7) {
      const Scalar scalar = choice == 8 ? Scalar::kInt64 : Scalar::kBytes;
      Put(Op::kRead);
      PutField(field, scalar, choice == 8 ? Box::kWrapper : Box::kTimestamp);
      PutTest(scalar);
    } else {
      Put(choice < 6 ? Op::kWithin : choice == 6 ? Op::kSomeMessage : Op::kSomeEntry);
      PutField(field, Scalar::kNone, Box::kNone);
      if (choice == 7) PutField(0, kTypes[0], Box::kNone);
      PutCondition(depth + 1);
    }
  }

  std::vector<uint32_t> words_;
  bool has_items_ = false;
  bool has_name_ = false;
};

enum Outcome { kMiss, kMatch, kFault };

struct RandomRows {
  explicit RandomRows(bool has_damage) {
    for (int i = 0; i < 48; i++) {
      const std::string record =
          !has_damage || Below(12) ? RandomRecord(0) : Damaged(RandomRecord(0));
      blocks.push_back(ExactCopy(record.data(), record.size()));
      rows.push_back({{}, {record.size(), blocks.back().get()}});
    }
  }

  std::vector<std::unique_ptr<char[]>> blocks;
  std::vector<Row> rows;
};

// Rows in memory, all in one batch.
class GivenRows final : public RowSource {
 public:
  GivenRows(const std::vector<Row>& rows, size_t first, size_t end)
      : RowSource(first), rows_(rows), next_(first), end_(end) {}

 private:
  size_t NextRows(Row* rows, BatchSize) override {
    std::copy(rows_.begin() + next_, rows_.begin() + end_, rows);
    return end_ - std::exchange(next_, end_);
  }
  State RowsState() const override { return next_ == end_ ? kEnded : kGoing; }
  void GiveBack(size_t count) override { next_ -= count; }

  const std::vector<Row>& rows_;
  size_t next_;
  const size_t end_;
};

// What has become of each row, and for a match the sort key of all its columns.
struct Outcomes final : Sink {
  Outcomes(const Program& of, size_t rows) : program(of), outcomes(rows, kMiss), keys(rows) {}

  bool Take(ColumnBatch& batch) override {
    for (const uint32_t column : program.groups) batch.Column(column);
    for (const size_t row : batch.selection()) {
      Buffer key, canonical;
      for (const uint32_t column : program.groups) {
        const Vector& values = batch.Column(column);
        AppendSortKey(values.domain(), CanonicalAt(values, row, canonical), key);
      }
      outcomes[batch.OrderOf(row)] = kMatch;
      keys[batch.OrderOf(row)] = key.bytes();
    }
    return true;
  }

  // It goes on after each fault.
  void Run(Executor& executor, const std::vector<Row>& rows, size_t first, size_t end) try {
    GivenRows source(rows, first, end);
    executor.Run(source, *this, [] { return kMaxRecords; });
  } catch (const RecordFault& fault) {
    outcomes[fault.order] = kFault;
    Run(executor, rows, fault.order + 1, end);
  }

  const Program& program;
  std::vector<Outcome> outcomes;
  std::vector<std::string> keys;
};

// In a zone whose periods are out of order, a time's offset depends on the times before it.
bool HasOrderedZone(const Column& column) {
  const Bytes zone = column.kind == Column::kCall ? column.call.detail : Bytes();
  for (size_t at = 24; at + 12 <= zone.size(); at += 12) {
    if (Load<int64_t>(&zone[at]) < Load<int64_t>(&zone[at - 12])) return false;
  }
  return true;
}

// A batch at a time, with its prefilter, lockstep and reordering, must agree with a record at a
// time.
void CheckBatches(const Program& program, size_t tally[3]) {
  Executor batched(program), alone(program);
  for (int turn = 0; turn < 8; turn++) {
    const RandomRows records(turn % 2 == 1);
    const std::vector<Row>& rows = records.rows;
    Outcomes got(program, rows.size()), expected(program, rows.size());
    got.Run(batched, rows, 0, rows.size());
    for (size_t i = 0; i < rows.size(); i++) {
      expected.Run(alone, rows, i, i + 1);
      // A batch may pass over a malformed record that could not have matched.
      const bool is_same =
          got.outcomes[i] == expected.outcomes[i] && got.keys[i] == expected.keys[i];
      Expect(is_same || (expected.outcomes[i] == kFault && got.outcomes[i] == kMiss), "a batch");
      tally[expected.outcomes[i]]++;
    }
  }
}

// Whatever a program that the checker has let through does, it must stay within its memory.
void CheckAggregate(const Program& program, size_t& answered) try {
  Executor executor(program);
  MemoryBudget budget(program.max_memory);
  Aggregator first(program, kMaxRecords, budget), second(program, kMaxRecords, budget);
  for (Aggregator* aggregator : {&first, &second}) {
    const RandomRows records(Below(9) == 0);
    GivenRows source(records.rows, 0, records.rows.size());
    executor.Run(source, *aggregator, [] { return kMaxRecords; });
  }
  first.Merge(second, CancelCheck());
  Buffer result;
  first.Write(result, CancelCheck());
  answered++;
} catch (const RecordFault&) {
} catch (const Failure&) {
}

// A write is let in if Check passes it. A record that only Read refuses would fail the commit.
void CheckExtractor(const Program& program, size_t& extracted) try {
  const StoredColumns stored(program);
  Extractor extractor(program, stored);
  const auto faults = [](auto read) {
    try {
      return read(), false;
    } catch (const RecordFault&) {
      return true;
    }
  };
  const RandomRows records(true);
  std::vector<Row> sound;
  for (const Row& row : records.rows) {
    const bool is_refused = faults([&] { extractor.Check(row); });
    Expect(faults([&] { extractor.Read(&row, 1); }) == is_refused, "the check of a write");
    if (!is_refused) sound.push_back(row);
  }
  if (sound.empty()) return;
  const size_t count = extractor.Read(sound.data(), sound.size());
  for (uint32_t column = 0; column < stored.columns().size(); column++) {
    const uint32_t list = stored.columns()[column].list;
    size_t values = list == kNoColumn ? count : 0;
    for (size_t row = 0; list != kNoColumn && row < count; row++) {
      if (const Value length = extractor.ValuesOf(list)[row]; length.is_set) values += length.bits;
    }
    Expect(extractor.ValuesOf(column).size() == values, "the count of a column's values");
  }
  extracted++;
} catch (const Failure&) {
}

}  // namespace
}  // namespace lmview

int main(int, char** arguments) {
  using namespace lmview;
  random_bits.seed(std::atoi(arguments[1]));
  size_t tally[3] = {}, refused = 0, answered = 0, extracted = 0;
  for (int round = std::atoi(arguments[2]); round > 0; round--) {
    const std::vector<uint32_t> words = ProgramMaker().Make();
    const auto block = ExactCopy(words.data(), words.size());
    Program program;
    try {
      program.Parse(block.get(), words.size());
    } catch (const Failure&) {
      refused++;
      continue;
    }
    if (!program.stored.empty()) {
      CheckExtractor(program, extracted);
      continue;
    }
    CheckAggregate(program, answered);
    const auto is_of_record = [&](uint32_t column) { return !program.columns[column].per_item; };
    if (program.joins.empty() &&
        std::all_of(program.columns.begin(), program.columns.end(), HasOrderedZone) &&
        std::all_of(program.groups.begin(), program.groups.end(), is_of_record))
      CheckBatches(program, tally);
  }
  std::printf("%zu missed, %zu matched, %zu malformed, %zu programs refused\n", tally[kMiss],
              tally[kMatch], tally[kFault], refused);
  Expect(tally[kMiss] > 0 && tally[kMatch] > 0 && tally[kFault] > 0 && refused > 0 &&
             answered > 0 && extracted > 0,
         "the mix of cases");
}
