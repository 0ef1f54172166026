#include "exec/aggregate/group_query.h"

#include "exec/filter.h"
#include "exec/sort/sorter.h"

namespace lmview {
namespace {

// Groups as rows, so that the same filter serves them.
class GroupBatch final : public ColumnBatch {
 public:
  GroupBatch(const Program& query, Groups& groups) : ColumnBatch(query), groups_(groups) {}

  void Load(size_t first) { Begin(std::min(groups_.size() - (first_ = first), kMaxRecords)); }

  // No condition on a group can fault, so this is never asked for.
  Row EntryOf(size_t) const override { RefuseCall("entry of a group"); }
  uint64_t OrderOf(size_t row) const override { return first_ + row; }

 private:
  bool Fill(uint32_t column, Vector& out) override {
    for (const size_t row : selection()) {
      Value value = groups_.ValueOf(static_cast<uint32_t>(first_ + row), column);
      value.bytes = out.arena().Copy(value.bytes);
      out.Set(row, value);
    }
    return true;
  }
  CodedVector FindCodes(uint32_t) override { return {}; }
  void SelectByRecord(const Node&, Selection&) override { Require(false); }

  Groups& groups_;
  size_t first_ = 0;
};

struct Ranked {
  uint64_t head;  // The start of what it is sorted by. Most comparisons end there.
  uint32_t group;
  uint32_t key;  // Its place among the sort keys.
};

// It orders values as their keys do, but may tie.
uint64_t HeadOfValue(Domain domain, const Value& value) {
  if (!value.is_set || (!IsNumeric(domain) && value.bytes.empty())) return 0;
  return IsNumeric(domain) ? RankOf(domain, value.bits) : HeadOf(value.bytes);
}

}  // namespace

std::vector<uint32_t> ChooseGroups(Groups& groups, const Program& program, MemoryAccount& memory,
                                   CancelCheck check) {
  if (program.groups.empty()) return {0};
  const Program everything;
  const Program& query = program.group_query ? *program.group_query->program : everything;
  const Domain first_domain = program.columns[program.groups[0]].domain;
  GroupBatch batch(query, groups);
  Filter filter(query, Filter::kDropsRows);
  std::vector<Ranked> ranked;
  std::vector<Bytes> keys;
  Arena key_bytes;
  Buffer key;
  const auto before = [&](const Ranked& a, const Ranked& b) {
    if (a.head != b.head) return a.head < b.head;
    check();
    const int by_key = keys.empty() ? 0 : keys[a.key].compare(keys[b.key]);
    return by_key != 0 ? by_key < 0 : groups.IsBefore(a.group, b.group);
  };
  const auto& page = program.group_query;
  const size_t offset = page ? page->offset : 0;
  const size_t wanted = page ? offset + std::min(page->limit, SIZE_MAX / 4) : SIZE_MAX / 4;
  // Keeps just those that are wanted so far, with the last at the end.
  const auto trim = [&] {
    std::nth_element(ranked.begin(), ranked.begin() + (wanted - 1), ranked.end(), before);
    ranked.resize(wanted);
  };
  std::optional<Cutoff> cutoff;
  for (size_t first = 0; first < groups.size() && wanted > 0; first += batch.size()) {
    check();
    batch.Load(first);
    if (query.where()) filter.Apply(*query.where(), batch, batch.selection());
    if (cutoff) cutoff->Narrow(batch, true);
    for (const size_t row : batch.selection()) {
      const auto group = static_cast<uint32_t>(batch.OrderOf(row));
      if (query.sorts.empty()) {
        ranked.push_back({HeadOfValue(first_domain, groups.ValueOf(group, 0)), group, 0});
        continue;
      }
      MakeSortKey(batch, row, query.sorts, false, key);
      memory.Add(sizeof(Bytes) + key.size());
      ranked.push_back({HeadOf(key.bytes()), group, static_cast<uint32_t>(keys.size())});
      keys.push_back(key_bytes.Copy(key.bytes()));
    }
    if (ranked.size() < 2 * wanted) continue;
    trim();
    if (query.sorts.empty()) continue;
    if (!cutoff) cutoff.emplace(query, false);
    cutoff->Set(keys[ranked.back().key]);
  }
  if (ranked.size() > wanted) trim();
  std::sort(ranked.begin(), ranked.end(), before);
  std::vector<uint32_t> chosen;
  for (const Ranked& each : ranked) chosen.push_back(each.group);
  return chosen;
}

}  // namespace lmview
