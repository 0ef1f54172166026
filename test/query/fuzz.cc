// Fuzzes the executor and the record format without a database, under AddressSanitizer. Every
// record and program has a block of its own, of exactly its size, so that a read of one byte too
// many is a fault. Usage: fuzz SEED ROUNDS
#include <cstdio>
#include <cstdlib>
#include <random>
#include <string>

#include "base/errors.h"
#include "exec/executor.h"
#include "expr/search.h"
#include "format/protobuf/layout.h"
#include "format/protobuf/wire.h"

namespace lmview {
namespace {

std::mt19937 random_bits;

uint32_t Below(size_t limit) { return random_bits() % limit; }

void Expect(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "Wrong: %s\n", what);
  std::exit(1);
}

template <typename T>
std::unique_ptr<T[]> ExactCopy(const T* items, size_t count) {
  std::unique_ptr<T[]> copy(new T[count]);
  std::copy_n(items, count, copy.get());
  return copy;
}

std::string Letters(size_t most) {
  std::string text(Below(most + 1), 'a');
  for (char& letter : text) letter = "aaab\xC3\xA9\xF0"[Below(Below(9) ? 4 : 7)];
  return text;
}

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
    Put(0u, Content::kMessage, Op::kWhere);
    PutCondition(0);
    for (uint32_t count = Below(3); count > 0; count--) Put(Op::kGroup), PutPath();
    for (uint32_t count = Below(4) ? 0 : 1 + Below(2); count > 0; count--) {
      words_[1 + Below(words_.size() - 1)] = Below(3) ? Below(20) : random_bits();
    }
    words_[0] = static_cast<uint32_t>(words_.size());
    return words_;
  }

 private:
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
};

enum Outcome { kMiss, kMatch, kFault };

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

// A batch at a time, with its prefilter, lockstep and reordering, must agree with a record at a
// time.
void CheckBatches(const Program& program, size_t tally[3]) {
  Executor batched(program), alone(program);
  for (int turn = 0; turn < 8; turn++) {
    std::vector<std::unique_ptr<char[]>> blocks;
    std::vector<Row> rows;
    for (int i = 0; i < 48; i++) {
      const std::string record =
          turn % 2 == 0 || Below(12) ? RandomRecord(0) : Damaged(RandomRecord(0));
      blocks.push_back(ExactCopy(record.data(), record.size()));
      rows.push_back({{}, {record.size(), blocks.back().get()}});
    }
    Outcomes got(program, rows.size()), expected(program, rows.size());
    got.Run(batched, rows, 0, rows.size());
    for (size_t i = 0; i < rows.size(); i++) {
      expected.Run(alone, rows, i, i + 1);
      // A batch may decide a malformed record without reading the part that is damaged.
      const bool is_same =
          got.outcomes[i] == expected.outcomes[i] && got.keys[i] == expected.keys[i];
      Expect(is_same || expected.outcomes[i] == kFault, "a batch");
      tally[expected.outcomes[i]]++;
    }
  }
}

void CheckSearch() {
  const std::string text = Letters(Below(4) ? 70 : 400);
  const std::string needle =
      Below(2) ? Letters(6) : text.substr(Below(text.size() + 1), Below(100)) + Letters(1);
  const auto text_block = ExactCopy(text.data(), text.size()),
             needle_block = ExactCopy(needle.data(), needle.size());
  const Bytes haystack(text_block.get(), text.size()), wanted(needle_block.get(), needle.size());
  const bool expected = text.find(needle) != std::string::npos;
  Expect(Contains(haystack, wanted) == expected, "a search");
  Expect(needle.empty() || MayContain(haystack, wanted) >= expected, "a prefilter");
}

}  // namespace
}  // namespace lmview

int main(int, char** arguments) {
  using namespace lmview;
  random_bits.seed(std::atoi(arguments[1]));
  size_t tally[3] = {}, refused = 0;
  for (int round = std::atoi(arguments[2]); round > 0; round--) {
    for (int i = 0; i < 50; i++) CheckSearch();
    const std::vector<uint32_t> words = ProgramMaker().Make();
    const auto block = ExactCopy(words.data(), words.size());
    Program program;
    try {
      program.Parse(block.get(), words.size());
    } catch (const Failure&) {
      refused++;
      continue;
    }
    CheckBatches(program, tally);
  }
  std::printf("%zu missed, %zu matched, %zu malformed, %zu programs refused\n", tally[kMiss],
              tally[kMatch], tally[kFault], refused);
  Expect(tally[kMiss] > 0 && tally[kMatch] > 0 && tally[kFault] > 0 && refused > 0,
         "the mix of cases");
}
