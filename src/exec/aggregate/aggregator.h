// Counts and measures the rows that match, in groups or as one.
#ifndef LMVIEW_EXEC_AGGREGATE_AGGREGATOR_H_
#define LMVIEW_EXEC_AGGREGATE_AGGREGATOR_H_

#include <string>

#include "exec/aggregate/exact_sums.h"
#include "exec/sink.h"

namespace lmview {

// lib/query/totals.ts reads what it writes:
//
//   result = groups:f64 (value* count:f64 measure*)*
//   value  = 0 | 1 bits:u64 | 1 size:u32 bytes
//   measure = value | items:f64 sum:f64 | items:f64 low:u64 high:i64
class Grouper final : public Collector {
 public:
  static constexpr size_t kMaxGroups = 1'000'000;
  // Of the groups' values and their running measures.
  static constexpr size_t kMaxBytes = size_t{256} << 20;

  // It takes the first `limit` rows. One that has a limit cannot be merged.
  Grouper(const Program& program, size_t limit);

  bool Take(Page& page, const Row* rows, uint64_t order) override;
  void Merge(Collector& other, CancelCheck check) override;
  void Write(Buffer& out, CancelCheck check) override;

 private:
  // One measure of one group.
  struct Cell {
    uint64_t items = 0;
    IntegerSum integers;  // For the least or greatest number, `low` is its ordinal.
    RealSum reals;
    std::unique_ptr<std::string> bytes;
  };

  struct Group {
    size_t key_end;
    uint64_t count;
  };

  // A short key that was met lately, which saves most rows the hash table.
  struct Recent {
    uint64_t words[2];
    uint32_t group_plus_one;
  };

  static void Add(const Column& column, const Value& value, Cell& cell);
  static void AddExtreme(const Column& column, const Value& value, Cell& cell);
  static Value ExtremeOf(const Cell& cell);

  Bytes KeyOf(size_t group) const;
  template <typename ValueOf>
  size_t GroupOf(ValueOf value_of);
  void AppendToKey(Domain domain, Value value);
  void TakeColumns(const Page& page);
  size_t FindOrAdd(Bytes key);
  void Rehash();
  std::vector<uint32_t> SortedGroups(CancelCheck check) const;

  const std::vector<Column>& columns_;
  const std::vector<Column>& measures_;
  size_t rows_left_;
  bool all_plain_;
  std::vector<Group> groups_;
  Buffer keys_;  // Each group's values, as they are written.
  std::vector<Cell> cells_;
  std::vector<uint64_t> table_;  // Half a hash and a group plus one, or 0.
  std::vector<Recent> recent_;
  std::vector<Value> values_;
  Buffer key_;
  Buffer canonical_;
};

}  // namespace lmview

#endif
