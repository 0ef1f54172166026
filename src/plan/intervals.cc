#include "plan/intervals.h"

#include "expr/compute/unicode.h"
#include "expr/json_value.h"

namespace lmview {
namespace {

using Found = std::optional<Constraint>;

// Past this many intervals, further conditions are left to the filter.
constexpr size_t kMaxWork = 400'000;
constexpr char kPastAll[] = "\xFF";

std::string Lead(int lead) { return std::string(1, static_cast<char>(lead)); }

Interval PointAt(Bytes key) { return {std::string(key), Successor(key), true}; }

void Unite(Intervals& all) {
  const auto before = [](const Interval& a, const Interval& b) { return a.low < b.low; };
  if (!std::is_sorted(all.begin(), all.end(), before)) std::sort(all.begin(), all.end(), before);
  size_t kept = 0;
  for (Interval& next : all) {
    if (kept == 0 || all[kept - 1].high <= next.low) {
      std::swap(all[kept++], next);
      continue;
    }
    Interval& last = all[kept - 1];
    last.is_point &= next.is_point;
    last.high = std::max(last.high, next.high);
  }
  all.resize(kept);
}

Intervals Complement(const Intervals& intervals) {
  Intervals gaps;
  std::string low = Lead(kUnsetLead);
  for (const Interval& next : intervals) {
    if (low < next.low) gaps.push_back({low, next.low, false});
    low = next.high;
  }
  if (low < kPastAll) gaps.push_back({low, kPastAll, false});
  return gaps;
}

size_t Conjuncts(const Program& query, const Node* node) {
  if (node->op == Op::kWithin) return Conjuncts(query, node + 1);
  size_t count = 0;
  const Node* const nodes = query.nodes.data();
  for (const Node* child = node + 1; node->op == Op::kAll && child < nodes + node->end;
       child = nodes + child->end) {
    count += Conjuncts(query, child);
  }
  return std::max<size_t>(count, 1);
}

bool GivesValue(const Node* step) { return step->op == Op::kRead || step->op == Op::kSomeValue; }

class Analysis {
 public:
  Analysis(const Program& query, const Program& index, uint32_t field, size_t list_choice)
      : query_(query), index_(index), folds_case_(FoldsCase(index, field)), to_pass_(list_choice) {}

  // `step` is the rest of the field's path, or null once the condition is on its value.
  Found Of(const Node* node, const Node* step) {
    switch (node->op) {
      case Op::kAll:
        return OfAll(node, step);
      case Op::kAny:
        return OfAny(node, step);
      case Op::kNot: {
        const Found inner = HasListAhead(step) ? Found() : Of(node + 1, step);
        if (!IsExact(inner, node + 1)) return {};
        return Constraint{Complement(inner->intervals), 1};
      }
      default:
        return step ? OfAccess(node, step) : OfTest(*node);
    }
  }

 private:
  const Node* After(const Node* node) const { return query_.nodes.data() + node->end; }

  bool IsExact(const Found& found, const Node* node) const {
    return found && found->covered == Conjuncts(query_, node);
  }

  static bool HasListAhead(const Node* step) {
    while (step && (step->op == Op::kWithin || step->op == Op::kAtKey)) step++;
    return step && step->op != Op::kRead;
  }

  Found OfAll(const Node* node, const Node* step) {
    Found all;
    for (const Node* child = node + 1; child < After(node) && work_ < kMaxWork;
         child = After(child)) {
      Found next = Of(child, step);
      if (!next) continue;
      if (!all) {
        all = std::move(next);
        // Two conditions on a list may hold for two items.
        if (HasListAhead(step)) break;
        continue;
      }
      work_ += all->intervals.size() + next->intervals.size();
      all = Constraint{Intersect(all->intervals, next->intervals), all->covered + next->covered};
    }
    return all;
  }

  Found OfAny(const Node* node, const Node* step) {
    if (step && node + 1 == After(node)) return {};
    Constraint any{{}, 1};
    for (const Node* child = node + 1; child < After(node); child = After(child)) {
      Found next = Of(child, step);
      if (!next) return {};
      any.covered &= IsExact(next, child);
      std::move(next->intervals.begin(), next->intervals.end(), std::back_inserter(any.intervals));
    }
    Unite(any.intervals);
    return any;
  }

  Found OfAccess(const Node* node, const Node* step) {
    if (!query_.ReadsAlike(*node, index_, *step)) return {};
    Found found = Of(node + 1, GivesValue(step) ? nullptr : step + 1);
    if (!found) return {};
    const bool enters_one = node->op == Op::kWithin || node->op == Op::kAtKey;
    if (!enters_one && node->op != Op::kRead && to_pass_ > 0) return to_pass_--, Found();
    if (node->op != Op::kWithin) found->covered = IsExact(found, node + 1);
    // The index has the same key where the message itself is unset, and that is no match.
    if (enters_one && !found->intervals.empty() && found->intervals[0].low[0] == kUnsetLead)
      found->covered = 0;
    return found;
  }

  Bytes KeyOf(Domain domain, uint64_t ordinal, Bytes bytes) {
    if (is_in_json_text_) bytes = tagged_.assign(1, kTextTag).append(bytes);
    if (folds_case_) bytes = FoldedKey(index_, domain, bytes, folded_);
    key_.Truncate();
    AppendSortKey(domain, {true, BitsFromOrdinal(domain, ordinal), bytes}, key_);
    return key_.bytes();
  }

  static bool IsOfText(const Node& test) {
    return IsText(test.domain) || (test.operand.size() > 1 && test.operand[0] == kTextTag);
  }

  // Whether the index takes all for the same that the query does. The query goes by the Unicode of
  // this version of Node, which may be later than the index's.
  bool FoldsAlike() const {
    Buffer from, to, folded, other;
    return folds_case_ &&
           std::all_of(query_.folds, query_.folds + query_.fold_count, [&](Fold fold) {
             from.Truncate(), to.Truncate();
             PutCharacter(fold.from, from), PutCharacter(fold.to, to);
             return FoldKeyCase(from.bytes(), folded) == FoldKeyCase(to.bytes(), other);
           });
  }

  Found OfTest(const Node& test) {
    Constraint found{{}, 1};
    Intervals& intervals = found.intervals;
    if (test.form == TextForm::kSplitPairs) return {};
    if ((test.op == Op::kAsText || test.form == TextForm::kFolded) && !FoldsAlike()) return {};
    if (test.op == Op::kAsText) {
      is_in_json_text_ = true;
      const Found inner = Of(&test + 1, nullptr);
      is_in_json_text_ = false;
      return inner;
    }
    // The keys of such text tell neither its order nor its case.
    if (folds_case_ && (test.op == Op::kInTexts || (test.op == Op::kText && IsOfText(test)))) {
      if (test.op == Op::kText && test.relation != Relation::kEqual &&
          test.relation != Relation::kStartsWith)
        return {};
      found.covered = 0;
    }
    if (test.op == Op::kIsUnset) {
      intervals.push_back(PointAt(Lead(kUnsetLead)));
    } else if (test.op == Op::kNumber && test.least <= test.most) {
      intervals.push_back(PointAt(KeyOf(test.domain, test.least, {})));
      const Bytes most = KeyOf(test.domain, test.most, {});
      if (most != intervals[0].low)
        intervals[0].high = Successor(most), intervals[0].is_point = false;
    } else if (test.op == Op::kText) {
      if (test.relation > Relation::kStartsWith) return {};
      intervals.push_back(OfRelation(test.relation, KeyOf(test.domain, 0, test.operand)));
    } else {
      for (size_t i = 0; i < test.count; i++) {
        const bool numbers = test.op == Op::kInNumbers;
        intervals.push_back(PointAt(KeyOf(test.domain, numbers ? test.OrdinalAt(i) : 0,
                                          numbers ? Bytes() : test.TextAt(i))));
      }
      Unite(intervals);
    }
    return found;
  }

  static Interval OfRelation(Relation relation, Bytes key) {
    switch (relation) {
      case Relation::kLess:
        return {Lead(kRunLead), std::string(key), false};
      case Relation::kAtMost:
        return {Lead(kRunLead), Successor(key), false};
      case Relation::kGreater:
        return {Successor(key), Lead(kRunLead + 1), false};
      case Relation::kAtLeast:
        return {std::string(key), Lead(kRunLead + 1), false};
      case Relation::kStartsWith:
        key.remove_suffix(1);
        return {std::string(key), Successor(key), false};
      default:
        return PointAt(key);
    }
  }

  const Program& query_;
  const Program& index_;
  const bool folds_case_;
  size_t to_pass_;  // Conditions on a list.
  bool is_in_json_text_ = false;
  size_t work_ = 0;
  std::string tagged_;
  Buffer folded_;
  Buffer key_;
};

}  // namespace

Intervals Intersect(const Intervals& first, const Intervals& second) {
  Intervals both;
  for (auto a = first.begin(), b = second.begin(); a != first.end() && b != second.end();) {
    Interval overlap{std::max(a->low, b->low), std::min(a->high, b->high),
                     a->is_point || b->is_point};
    if (overlap.low < overlap.high) both.push_back(std::move(overlap));
    a->high < b->high ? ++a : ++b;
  }
  return both;
}

std::string Successor(Bytes bytes) {
  std::string next(bytes.substr(0, bytes.find_last_not_of('\xFF') + 1));
  if (next.empty()) return kPastAll;
  next.back() = static_cast<char>(next.back() + 1);
  return next;
}

std::optional<Constraint> ConstraintOn(const Program& query, Restriction condition,
                                       const Program& index, uint32_t field) {
  if (!condition.node) return {};
  return Analysis(query, index, field, condition.list_choice)
      .Of(condition.node, index.PathOf(field));
}

bool FoldsCase(const Program& index, uint32_t field) {
  return index.keys_ignore_case &&
         (index.content == Content::kJson || IsText(index.columns[field].domain));
}

Bytes FoldedKey(const Program& index, Domain domain, Bytes value, Buffer& out) {
  const bool is_text =
      IsText(domain) || (index.content == Content::kJson && TextIn({true, 0, value}).is_set);
  return is_text && !value.empty() ? FoldKeyCase(value, out) : value;
}

size_t CountConjuncts(const Program& query) {
  if (query.condition == Program::kNoCondition) return 0;
  const Node& root = query.nodes[query.condition];
  return root.op == Op::kAll && root.end == query.condition + 1 ? 0 : Conjuncts(query, &root);
}

bool IsSamePath(const Program& query, uint32_t column, const Program& index, uint32_t field) {
  if (query.columns[column].kind != Column::kPath) return false;
  for (const Node *a = query.PathOf(column), *b = index.PathOf(field);; a++, b++) {
    if (!query.ReadsAlike(*a, index, *b)) return false;
    if (GivesValue(a)) return true;
  }
}

}  // namespace lmview
