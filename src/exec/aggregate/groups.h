// An aggregate's groups, each with its key, its count and its measures.
#ifndef LMVIEW_EXEC_AGGREGATE_GROUPS_H_
#define LMVIEW_EXEC_AGGREGATE_GROUPS_H_

#include "exec/aggregate/accumulator.h"
#include "exec/group/group_finder.h"
#include "exec/sink.h"

namespace lmview {

class Groups {
 public:
  // Without columns to group by, it has one group from the start.
  Groups(const Program& program, MemoryAccount& memory);

  // Adds the selected rows. It reads all its columns before it changes.
  void Add(ColumnBatch& batch);
  // `other` is left unusable. `partitioned` names the columns, if any, whose keys the two have
  // divided between them. No Add may then follow.
  void Merge(Groups& other, const std::vector<uint32_t>& partitioned, CancelCheck check);
  // Takes over some groups that this lacks. `other` is left unusable, and no Add may follow.
  void Adopt(Groups& other, const std::vector<uint32_t>& some);

  bool has_short_keys() const { return table_.has_short_keys(); }
  // The column with the most short distinct values to count, and how many those are so far.
  std::pair<uint32_t, size_t> LargestDistinctCount() const;

  size_t size() const { return counts_.size(); }
  // A group's columns are those of its key, then its count, and then its measures. The bytes of a
  // measure last until the next call.
  Value ValueOf(uint32_t group, size_t column);
  // In the order of their keys.
  bool IsBefore(uint32_t first, uint32_t second) const;
  // With values as in exec/group/group_table.h:
  //
  //   group = key:value* count:f64 measure:value*
  void Write(uint32_t group, Buffer& out);

 private:
  struct Measured {
    uint32_t column;
    std::unique_ptr<Accumulator> accumulator;
  };

  void Resize(size_t groups);

  const Program& program_;
  MemoryAccount& memory_;
  std::vector<Domain> key_domains_;
  GroupFinder finder_;
  GroupTable& table_ = finder_.table();
  LargeVector<uint64_t> counts_;
  std::vector<Measured> measured_;
  // For each of the program's measures. The percentiles of a column share one.
  std::vector<Accumulator*> accumulator_of_;
};

}  // namespace lmview

#endif
