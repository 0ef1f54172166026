#include "exec/aggregate/groups.h"

namespace lmview {

Groups::Groups(const Program& program, MemoryAccount& memory)
    : program_(program), memory_(memory), finder_(memory) {
  for (const uint32_t column : program.groups)
    key_domains_.push_back(program.columns[column].domain);
  const MeasureColumn* last = nullptr;
  for (const MeasureColumn& each : program.measures) {
    const Measure measure = each.measure;
    const auto make = measure == Measure::kCountDistinct
                          ? (key_domains_.empty() ? NewUngroupedDistinctCount : NewDistinctCount)
                      : measure == Measure::kPercentile ? NewPercentiles
                      : measure >= Measure::kMin        ? NewExtreme
                                                        : NewSum;
    if (!last || last->measure != measure || last->column != each.column) {
      measured_.push_back(
          {each.column, make(measure, program.columns[each.column].domain, memory)});
    }
    accumulator_of_.push_back(measured_.back().accumulator.get());
    last = &each;
  }
  if (key_domains_.empty()) Resize(1);
}

void Groups::Resize(size_t groups) {
  if (groups == size()) return;
  ResizeCells(counts_, groups, memory_);
  for (const Measured& each : measured_) each.accumulator->Resize(groups);
}

void Groups::Add(ColumnBatch& batch) {
  for (const uint32_t column : program_.groups) batch.Read(column);
  for (const Measured& each : measured_) batch.Read(each.column);

  const size_t count = batch.selection().size();
  uint32_t of_row[kMaxBatchRows];
  RowGroups groups{nullptr, 0};
  if (!key_domains_.empty()) {
    finder_.Assign(batch, program_.groups, of_row);
    Resize(table_.size());
    // Records that are stored in the order of their groups, such as days, fill whole batches.
    const bool is_one =
        of_row[0] == of_row[count - 1] && std::equal(of_row + 1, of_row + count, of_row);
    groups = {is_one ? nullptr : of_row, of_row[0]};
  }
  uint64_t* const counts = counts_.data();
  if (groups.each) {
    LMVIEW_UNROLL
    for (size_t i = 0; i < count; i++) counts[of_row[i]]++;
  } else {
    counts[groups.only] += count;
  }
  for (const Measured& each : measured_) each.accumulator->Update(batch, each.column, groups);
}

void Groups::Merge(Groups& other, const std::vector<uint32_t>& partitioned, CancelCheck check) {
  const std::vector<uint32_t> groups =
      key_domains_.empty() ? std::vector<uint32_t>{0} : table_.AddAll(other.table_);
  Resize(std::max(size(), table_.size()));
  for (size_t i = 0; i < groups.size(); i++) counts_[groups[i]] += other.counts_[i];
  for (size_t i = 0; i < measured_.size(); i++) {
    check();
    const auto& [column, own] = measured_[i];
    Accumulator& others = *other.measured_[i].accumulator;
    const bool is_disjoint = !partitioned.empty() &&
                             (partitioned == program_.groups || partitioned == std::vector{column});
    is_disjoint ? own->MergeDisjoint(others, groups) : own->Merge(others, groups);
  }
}

void Groups::Adopt(Groups& other, const std::vector<uint32_t>& some) {
  const std::vector<uint32_t> added = table_.AddAll(other.table_, &some);
  Resize(table_.size());
  std::vector<uint32_t> groups(other.size(), kNoGroup);
  for (size_t i = 0; i < some.size(); i++) {
    groups[some[i]] = added[i];
    counts_[added[i]] = other.counts_[some[i]];
  }
  for (size_t i = 0; i < measured_.size(); i++)
    measured_[i].accumulator->MergeDisjoint(*other.measured_[i].accumulator, groups);
}

std::pair<uint32_t, size_t> Groups::LargestDistinctCount() const {
  std::pair<uint32_t, size_t> largest{0, 0};
  for (const auto& [column, accumulator] : measured_) {
    if (accumulator->short_key_count() > largest.second)
      largest = {column, accumulator->short_key_count()};
  }
  return largest;
}

Value Groups::ValueOf(uint32_t group, size_t column) {
  const size_t keys = key_domains_.size();
  if (column == keys) return ValueOfReal(static_cast<double>(counts_[group]));
  if (column > keys)
    return accumulator_of_[column - keys - 1]->Evaluate(
        group, counts_[group], program_.measures[column - keys - 1].fraction);
  return table_.ValueOf(group, column);
}

bool Groups::IsBefore(uint32_t first, uint32_t second) const {
  for (size_t i = 0; i < key_domains_.size(); i++) {
    if (const int order =
            CompareValues(key_domains_[i], table_.ValueOf(first, i), table_.ValueOf(second, i)))
      return order < 0;
  }
  return false;
}

void Groups::Write(uint32_t group, Buffer& out) {
  for (size_t i = 0; i < key_domains_.size(); i++)
    PutValue(key_domains_[i], table_.ValueOf(group, i), out);
  out.Put(static_cast<double>(counts_[group]));
  for (size_t i = 0; i < accumulator_of_.size(); i++) {
    const MeasureColumn& each = program_.measures[i];
    PutValue(DomainOf(each.measure, program_.columns[each.column].domain),
             accumulator_of_[i]->Evaluate(group, counts_[group], each.fraction), out);
  }
}

}  // namespace lmview
