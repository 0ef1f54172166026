#include "exec/group/group_finder.h"

#include <deque>

namespace lmview {
namespace {

constexpr size_t kMaxPartBytes = 4 << 20;

}  // namespace

// For a key of several columns. Each column's values get numbers of their own, and the bits of
// those numbers together make one code.
struct GroupFinder::Parts {
  MemoryBudget unlimited{SIZE_MAX};
  MemoryAccount memory{unlimited};
  std::deque<GroupFinder> finders;
  std::vector<std::vector<uint32_t>> columns;
};

GroupFinder::GroupFinder(MemoryAccount& memory) : table_(memory) {}
GroupFinder::~GroupFinder() = default;

void GroupFinder::AssignByValue(ColumnBatch& batch, const std::vector<uint32_t>& columns,
                                const Selection& rows, uint32_t* groups) {
  decoded_.resize(columns.size());
  values_.clear();
  for (size_t i = 0; i < columns.size(); i++) {
    const CodedVector* const coded = batch.Codes(columns[i]);
    values_.push_back(coded ? &decoded_[i] : &batch.Column(columns[i]));
    if (!coded) continue;
    decoded_[i].Reset(coded->dictionary->domain, batch.size());
    coded->Decode(rows, decoded_[i]);
  }
  table_.Assign(values_, rows, groups);
}

// Where equal numbers come together, as the days of rising times do, only the first of each run is
// looked up.
bool GroupFinder::AssignByRuns(const Vector& values, const Selection& rows, uint32_t* groups) {
  const uint16_t* const list = rows.begin();
  const size_t count = rows.size();
  const auto is_as_before = [list, bits = values.bits(), is_set = values.is_set()](size_t i) {
    return (bits[list[i]] == bits[list[i - 1]]) & (is_set[list[i]] == is_set[list[i - 1]]);
  };
  constexpr size_t kSample = 16;
  if (!IsNumeric(values.domain()) || count <= kSample) return false;
  for (size_t i = 1; i <= kSample; i++) {
    if (!is_as_before(i)) return false;
  }
  uint16_t starts[kMaxBatchRows + 1];
  Selection firsts;
  firsts.SetList(rows.span(), [&](uint16_t* out) {
    size_t runs = 0;
    for (size_t i = 0; i < count; i++) {
      if (i == 0 || !is_as_before(i))
        starts[runs] = static_cast<uint16_t>(i), out[runs++] = list[i];
    }
    starts[runs] = static_cast<uint16_t>(count);
    return runs;
  });
  uint32_t found[kMaxBatchRows];
  table_.Assign({&values}, firsts, found);
  for (size_t run = 0; run < firsts.size(); run++)
    std::fill(groups + starts[run], groups + starts[run + 1], found[run]);
  return true;
}

bool GroupFinder::AssignByParts(ColumnBatch& batch, const std::vector<uint32_t>& columns,
                                uint32_t* groups) {
  const auto has_codes = [&batch](uint32_t column) { return batch.Codes(column) != nullptr; };
  if (has_too_many_parts_ || std::none_of(columns.begin(), columns.end(), has_codes)) return false;
  if (!parts_) {
    parts_ = std::make_unique<Parts>();
    for (const uint32_t column : columns)
      parts_->finders.emplace_back(parts_->memory), parts_->columns.push_back({column});
  }
  const size_t count = batch.selection().size();
  uint32_t codes[kMaxBatchRows];
  int bits = 0;
  for (size_t part = 0; part < columns.size(); part++) {
    GroupFinder& finder = parts_->finders[part];
    finder.Assign(batch, parts_->columns[part], part == 0 ? codes : groups);
    for (size_t i = 0; part > 0 && i < count; i++) codes[i] |= groups[i] << bits;
    bits += HighestBit(2 * finder.table_.size() - 1);
    if (size_t{1} << bits > CodeCache::kMaxSlots || parts_->memory.held() > kMaxPartBytes) {
      parts_.reset();
      cache_ = {};
      has_too_many_parts_ = true;
      return false;
    }
  }
  // No part ever takes fewer bits, so the same sum means the same layout.
  if (cache_.size() != size_t{1} << bits) cache_.Reset(size_t{1} << bits);
  cache_.Map(
      batch.selection(), [&codes](size_t i) { return codes[i]; }, groups,
      [&](const Selection& rows, uint32_t* found) { AssignByValue(batch, columns, rows, found); });
  return true;
}

void GroupFinder::Assign(ColumnBatch& batch, const std::vector<uint32_t>& columns,
                         uint32_t* groups) {
  const Selection& rows = batch.selection();
  if (rows.empty()) return;
  const auto by_value = [&](const Selection& some, uint32_t* found) {
    AssignByValue(batch, columns, some, found);
  };
  if (columns.size() > 1)
    return AssignByParts(batch, columns, groups) ? void() : by_value(rows, groups);
  const CodedVector* const coded = batch.Codes(columns[0]);
  if (!coded && AssignByRuns(batch.Column(columns[0]), rows, groups)) return;
  if (!coded || !cache_.Adopt(*coded->dictionary, rows.size(), table_))
    return by_value(rows, groups);
  coded->WithCodes([&, list = rows.begin()](auto codes) {
    if (rows.is_whole())
      return cache_.Map(rows, [codes](size_t i) { return codes[i]; }, groups, by_value);
    cache_.Map(rows, [codes, list](size_t i) { return codes[list[i]]; }, groups, by_value);
  });
}

}  // namespace lmview
