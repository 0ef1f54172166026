#include "format/prefilter.h"

#include "expr/search.h"

namespace lmview {
namespace {

constexpr size_t kMaxCandidates = 6;
constexpr size_t kTrialRows = 32;
constexpr size_t kRowsBetweenTrials = 2048;
constexpr float kWeightOfOlderTrials = 0.9f;
// Where most records pass, the search does not pay.
constexpr unsigned kBatchesToSkip = 8;

bool IsStep(Op op) { return (op >= Op::kRead && op <= Op::kSomeEntry) || op == Op::kAsText; }

}  // namespace

bool LiteralPrefilter::Needles::Add(Bytes needle) {
  if (needle.empty() || count == items.size()) return false;
  items[count++] = needle.substr(0, search::kLanes);
  return true;
}

// A guess, before any trial: longer needles are rarer, and fewer are quicker.
size_t LiteralPrefilter::Needles::Worth() const {
  size_t shortest = search::kLanes;
  for (size_t i = 0; i < count; i++) shortest = std::min(shortest, items[i].size());
  return count == 0 ? 0 : shortest * items.size() / count;
}

LMVIEW_INLINE bool LiteralPrefilter::Needles::MayBeIn(Bytes record, size_t max_searched_bytes,
                                                      std::optional<char> escape) const {
  if (record.size() > max_searched_bytes) return true;
  // A format that has escapes is slow to read, and so is worth a search that rules out more.
  if (escape ? Contains(record, items[0]) || record.find(*escape) != Bytes::npos
             : MayContain(record, items[0]))
    return true;
  for (size_t i = 1; i < count; i++) {
    if (Contains(record, items[i])) return true;
  }
  return false;
}

LiteralPrefilter::LiteralPrefilter(const Program& program, const LiteralRules& rules)
    : program_(program), rules_(rules) {
  if (program.where()) AddCandidates(*program.where());
  std::stable_sort(
      candidates_.begin(), candidates_.end(),
      [](const Candidate& a, const Candidate& b) { return a.needles.Worth() > b.needles.Worth(); });
  candidates_.resize(std::min(candidates_.size(), kMaxCandidates));
}

// One for each of the conditions that must all hold, if it has needles.
void LiteralPrefilter::AddCandidates(const Node& condition) {
  const Node* const first = &condition + 1;
  if (condition.op == Op::kAll) {
    for (const Node* part = first; part < program_.After(condition); part = program_.After(*part))
      AddCandidates(*part);
  } else if (IsStep(condition.op)) {
    if (rules_.ReadsStoredBytes(condition)) AddCandidates(*first);
  } else if (const Needles needles = NeedlesOf(condition); needles.count > 0) {
    candidates_.push_back({needles});
  }
}

LiteralPrefilter::Needles LiteralPrefilter::NeedlesOf(const Node& node) const {
  Needles found;
  if (IsStep(node.op)) return rules_.ReadsStoredBytes(node) ? NeedlesOf((&node)[1]) : found;
  switch (node.op) {
    case Op::kAll:
    case Op::kAny:
      for (const Node* part = &node + 1; part < program_.After(node);
           part = program_.After(*part)) {
        const Needles next = NeedlesOf(*part);
        if (node.op == Op::kAll) {
          if (next.Worth() > found.Worth()) found = next;
          continue;
        }
        if (next.count == 0) return {};
        for (size_t i = 0; i < next.count; i++) {
          if (!found.Add(next.items[i])) return {};
        }
      }
      return found;
    case Op::kText: {
      const bool literal =
          node.relation == Relation::kEqual || node.relation >= Relation::kStartsWith;
      if (literal && node.form == TextForm::kStored) found.Add(rules_.NeedleOf(node, node.operand));
      return found;
    }
    case Op::kInTexts:
      for (size_t i = 0; i < node.count; i++) {
        if (node.form != TextForm::kStored || !found.Add(rules_.NeedleOf(node, node.TextAt(i))))
          return {};
      }
      return found;
    default:
      return found;
  }
}

void LiteralPrefilter::TryAll(Records records, size_t count) {
  tried_ = tried_ * kWeightOfOlderTrials + static_cast<float>(count);
  for (Candidate& candidate : candidates_) {
    size_t passed = 0;
    for (size_t row = 0; row < count; row++)
      passed += candidate.needles.MayBeIn(records[row], rules_.max_searched_bytes, rules_.escape);
    candidate.passed = candidate.passed * kWeightOfOlderTrials + static_cast<float>(passed);
  }
  // A search takes about as long as reading a quarter of the records.
  const auto cost = [this](const Candidate& each) {
    return each.passed + tried_ / 4 * static_cast<float>(each.needles.count);
  };
  std::swap(candidates_[0], *std::min_element(candidates_.begin(), candidates_.end(),
                                              [&](const Candidate& a, const Candidate& b) {
                                                return cost(a) < cost(b);
                                              }));
  // The first few trials follow one another, since one alone says little.
  rows_until_trial_ = tried_ < 3 * kTrialRows ? 0 : kRowsBetweenTrials;
}

void LiteralPrefilter::Narrow(Records records, Selection& rows) {
  if (candidates_.empty()) return;
  const size_t count = rows.size();
  rows_until_trial_ -= std::min(rows_until_trial_, count);
  if (candidates_.size() > 1 && rows_until_trial_ == 0)
    TryAll(records, std::min(count, kTrialRows));
  if (batches_to_skip_ > 0 && --batches_to_skip_ > 0) return;
  // A copy, which the compiler can keep in registers.
  const Needles needles = candidates_[0].needles;
  rows.KeepIf([&, most = rules_.max_searched_bytes, escape = rules_.escape](size_t row) {
    return needles.MayBeIn(records[row], most, escape);
  });
  if (3 * rows.size() > 2 * count) batches_to_skip_ = kBatchesToSkip;
}

}  // namespace lmview
