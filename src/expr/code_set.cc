#include "expr/code_set.h"

namespace lmview {
namespace {

// A vectorised pass for each of so many runs takes as long as one with a table.
constexpr size_t kMaxPasses = 4;

// The run may wrap around the end of the codes' width.
template <typename Codes>
void KeepRun(Codes codes, CodeSet::Run run, Selection& rows) {
  using Code = typename Codes::Type;
  rows.KeepWhere([codes, first = static_cast<Code>(run.first),
                  length = static_cast<Code>(run.last - run.first)](size_t row) {
    return static_cast<Code>(codes[row] - first) <= length;
  });
}

}  // namespace

CodeSet::CodeSet(std::optional<uint64_t> first, std::optional<uint64_t> end, uint64_t last_code)
    : last_code_(last_code) {
  if (first && (!end || *first < *end)) runs_.push_back({*first, end ? *end - 1 : last_code});
}

CodeSet::CodeSet(std::vector<uint8_t> table) : last_code_(table.size() - 1) {
  for (auto at = table.begin(); runs_.size() <= kMaxPasses;) {
    const auto first = std::find(at, table.end(), 1);
    if (first == table.end()) return;
    at = std::find(first, table.end(), 0);
    runs_.push_back({static_cast<uint64_t>(first - table.begin()),
                     static_cast<uint64_t>(at - table.begin() - 1)});
  }
  table_ = std::move(table);
}

void CodeSet::Invert() {
  std::vector<Run> gaps;
  uint64_t next = 0;
  for (const Run& run : runs_) {
    if (run.first > next) gaps.push_back({next, run.first - 1});
    next = run.last + 1;
  }
  if (empty() || runs_.back().last < last_code_) gaps.push_back({next, last_code_});
  runs_ = std::move(gaps);
}

void CodeSet::Add(const CodeSet& other) {
  std::vector<Run> all(runs_.size() + other.runs_.size());
  std::merge(runs_.begin(), runs_.end(), other.runs_.begin(), other.runs_.end(), all.begin(),
             [](const Run& a, const Run& b) { return a.first < b.first; });
  runs_.clear();
  for (const Run& run : all) {
    if (empty() || (run.first > runs_.back().last && run.first - 1 > runs_.back().last)) {
      runs_.push_back(run);
    } else {
      runs_.back().last = std::max(runs_.back().last, run.last);
    }
  }
}

void CodeSet::Narrow(const CodedVector& values, Selection& rows) const {
  if (empty()) return rows.SetAll(0);
  values.WithCodes([&](auto codes) {
    if (!table_.empty())
      return rows.KeepIf([codes, table = table_.data()](size_t row) { return table[codes[row]]; });
    const Run whole{runs_.front().first, runs_.back().last};
    if (whole.first > 0 || whole.last < last_code_) KeepRun(codes, whole, rows);
    // All but the gap between two runs is one run that wraps around.
    for (size_t i = 1; i < runs_.size(); i++)
      KeepRun(codes, {runs_[i].first, runs_[i - 1].last}, rows);
  });
}

}  // namespace lmview
