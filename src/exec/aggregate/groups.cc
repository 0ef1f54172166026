#include "exec/aggregate/groups.h"

namespace lmview {

Groups::Groups(const Program& program, MemoryAccount& memory)
    : program_(program), memory_(memory), table_(memory), key_columns_(program.groups.size()) {
  for (const uint32_t column : program.groups)
    key_domains_.push_back(program.columns[column].domain);
  const MeasureColumn* last = nullptr;
  for (const MeasureColumn& each : program.measures) {
    const Measure measure = each.measure;
    const auto make = measure == Measure::kCountDistinct ? NewDistinctCount
                      : measure == Measure::kPercentile  ? NewPercentiles
                      : measure >= Measure::kMin         ? NewExtreme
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
  memory_.Add((groups - size()) * sizeof counts_[0]);
  counts_.resize(groups);
  for (const Measured& each : measured_) each.accumulator->Resize(groups);
}

void Groups::Add(ColumnBatch& batch) {
  for (size_t i = 0; i < key_columns_.size(); i++)
    key_columns_[i] = &batch.Column(program_.groups[i]);
  for (const Measured& each : measured_) batch.Column(each.column);

  const Selection& rows = batch.selection();
  uint32_t groups[kMaxBatchRows];
  if (key_columns_.empty()) {
    counts_[0] += rows.size();
  } else {
    table_.Assign(key_columns_, rows, groups);
    Resize(table_.size());
    for (size_t i = 0, size = rows.size(); i < size; i++) counts_[groups[i]]++;
  }
  for (const Measured& each : measured_)
    each.accumulator->Update(batch.Column(each.column), rows,
                             key_columns_.empty() ? nullptr : groups);
}

void Groups::Merge(Groups& other, CancelCheck check) {
  const std::vector<uint32_t> groups =
      key_domains_.empty() ? std::vector<uint32_t>{0} : table_.AddAll(other.table_, key_domains_);
  Resize(std::max(size(), table_.size()));
  for (size_t i = 0; i < groups.size(); i++) counts_[groups[i]] += other.counts_[i];
  for (size_t i = 0; i < measured_.size(); i++) {
    check();
    measured_[i].accumulator->Merge(*other.measured_[i].accumulator, groups);
  }
}

Value Groups::ValueOf(uint32_t group, size_t column) {
  const size_t keys = key_domains_.size();
  if (column == keys) return ValueOfReal(static_cast<double>(counts_[group]));
  if (column > keys)
    return accumulator_of_[column - keys - 1]->Evaluate(
        group, program_.measures[column - keys - 1].fraction);
  const char* at = table_.KeyOf(group).data();
  for (size_t i = 0; i < column; i++) TakeValue(key_domains_[i], at);
  return TakeValue(key_domains_[column], at);
}

bool Groups::IsBefore(uint32_t first, uint32_t second) const {
  const char *a = table_.KeyOf(first).data(), *b = table_.KeyOf(second).data();
  for (const Domain domain : key_domains_) {
    const Value x = TakeValue(domain, a), y = TakeValue(domain, b);
    if (x.is_set != y.is_set) return y.is_set;
    if (x.bits != y.bits) return OrdinalFromBits(domain, x.bits) < OrdinalFromBits(domain, y.bits);
    if (const int by_bytes = x.bytes.compare(y.bytes)) return by_bytes < 0;
  }
  return false;
}

void Groups::Write(uint32_t group, Buffer& out) {
  if (!key_domains_.empty()) out.Append(table_.KeyOf(group));
  out.Put(static_cast<double>(counts_[group]));
  for (size_t i = 0; i < accumulator_of_.size(); i++) {
    const MeasureColumn& each = program_.measures[i];
    PutValue(DomainOf(each.measure, program_.columns[each.column].domain),
             accumulator_of_[i]->Evaluate(group, each.fraction), out);
  }
}

}  // namespace lmview
