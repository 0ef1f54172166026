#include "exec/aggregate/aggregator.h"

namespace lmview {

Aggregator::Aggregator(const Program& program, size_t limit, MemoryBudget& budget)
    : program_(program), rows_left_(limit), memory_(budget), key_columns_(program.groups.size()) {
  for (const auto& [column, measure] : program.measures) {
    const auto make = measure >= Measure::kMin ? NewExtreme : NewSum;
    accumulators_.push_back(make(measure, program.columns[column].domain, memory_));
  }
  if (program.groups.empty()) Resize(1);
}

void Aggregator::Resize(size_t groups) {
  if (groups == counts_.size()) return;
  memory_.Add((groups - counts_.size()) * sizeof counts_[0]);
  counts_.resize(groups);
  for (const auto& accumulator : accumulators_) accumulator->Resize(groups);
}

bool Aggregator::Take(ColumnBatch& batch) {
  Selection& rows = batch.selection();
  rows.KeepFirst(rows_left_);
  for (size_t i = 0; i < key_columns_.size(); i++)
    key_columns_[i] = &batch.Column(program_.groups[i]);
  for (const MeasureColumn& measure : program_.measures) batch.Column(measure.column);

  uint32_t groups[kMaxBatchRows];
  if (key_columns_.empty()) {
    counts_[0] += rows.size();
  } else {
    table_.Assign(key_columns_, rows, groups);
    Resize(table_.size());
    for (size_t i = 0, size = rows.size(); i < size; i++) counts_[groups[i]]++;
  }
  for (size_t i = 0; i < accumulators_.size(); i++) {
    accumulators_[i]->Update(batch.Column(program_.measures[i].column), rows,
                             key_columns_.empty() ? nullptr : groups);
  }
  return (rows_left_ -= rows.size()) > 0;
}

// The keys of `count` groups, as a vector for each column.
void Aggregator::ReadKeys(size_t first, size_t count, std::vector<Vector>& columns) const {
  for (size_t i = 0; i < columns.size(); i++)
    columns[i].Reset(program_.columns[program_.groups[i]].domain, count);
  for (size_t row = 0; row < count; row++) {
    const char* at = table_.KeyOf(first + row).data();
    for (Vector& column : columns) column.Set(row, TakeValue(column.domain(), at));
  }
}

void Aggregator::Merge(ResultSink& sink, CancelCheck check) {
  Aggregator& other = static_cast<Aggregator&>(sink);
  other.memory_.Release();
  std::vector<Vector> keys(key_columns_.size());
  for (size_t i = 0; i < keys.size(); i++) key_columns_[i] = &keys[i];
  Selection rows;
  uint32_t groups[kMaxBatchRows] = {};
  for (size_t first = 0; first < other.counts_.size(); first += rows.size()) {
    check();
    rows.SetAll(std::min(kMaxBatchRows, other.counts_.size() - first));
    if (!keys.empty()) {
      other.ReadKeys(first, rows.size(), keys);
      table_.Assign(key_columns_, rows, groups);
      Resize(table_.size());
    }
    for (const size_t row : rows) counts_[groups[row]] += other.counts_[first + row];
    for (size_t i = 0; i < accumulators_.size(); i++)
      accumulators_[i]->Merge(*other.accumulators_[i], first, groups, rows.size());
  }
}

bool Aggregator::IsBefore(uint32_t first, uint32_t second) const {
  const char *a = table_.KeyOf(first).data(), *b = table_.KeyOf(second).data();
  for (const uint32_t column : program_.groups) {
    const Domain domain = program_.columns[column].domain;
    const Value x = TakeValue(domain, a), y = TakeValue(domain, b);
    if (x.is_set != y.is_set) return y.is_set;
    if (x.bits != y.bits) return OrdinalFromBits(domain, x.bits) < OrdinalFromBits(domain, y.bits);
    if (const int by_bytes = x.bytes.compare(y.bytes)) return by_bytes < 0;
  }
  return false;
}

std::vector<uint32_t> Aggregator::SortedGroups(CancelCheck check) const {
  std::vector<uint32_t> order(counts_.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](uint32_t a, uint32_t b) { return check(), IsBefore(a, b); });
  return order;
}

void Aggregator::Write(Buffer& out, CancelCheck check) {
  out.Put(static_cast<double>(counts_.size()));
  for (const uint32_t group : SortedGroups(check)) {
    check();
    if (!key_columns_.empty()) out.Append(table_.KeyOf(group));
    out.Put(static_cast<double>(counts_[group]));
    for (const auto& accumulator : accumulators_)
      PutValue(accumulator->domain(), accumulator->Evaluate(group), out);
  }
}

}  // namespace lmview
