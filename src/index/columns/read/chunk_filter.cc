#include "index/columns/read/chunk_filter.h"

namespace lmview {
namespace {

// The test of a column that tells whether a message is set.
const Node kIsSet = [] {
  Node test{};
  test.op = Op::kNumber;
  test.domain = Domain::kUnsigned;
  test.least = test.most = 1;
  return test;
}();

}  // namespace

VectorTester& ChunkFilter::TesterOf(const Node& access) {
  std::unique_ptr<VectorTester>& tester = testers_[&access - program_.nodes.data()];
  if (!tester)
    tester =
        std::make_unique<VectorTester>(program_, access.op == Op::kWithin ? kIsSet : (&access)[1]);
  return *tester;
}

template <typename JudgePart>
ChunkFilter::Verdict ChunkFilter::JudgeLogic(const Node& logic, JudgePart judge) const {
  if (logic.op == Op::kNot) return static_cast<Verdict>(kAll - judge((&logic)[1]));
  const Verdict decisive = logic.op == Op::kAny ? kAll : kNone;
  auto verdict = static_cast<Verdict>(kAll - decisive);
  for (const Node* child = &logic + 1; child < program_.After(logic);
       child = program_.After(*child)) {
    const Verdict part = judge(*child);
    if (part == decisive) return part;
    if (part == kSome) verdict = kSome;
  }
  return verdict;
}

ChunkFilter::Verdict ChunkFilter::JudgeBounds(const Node& test, const Chunk& chunk) const {
  if (test.op <= Op::kNot)
    return JudgeLogic(test, [&](const Node& part) { return JudgeBounds(part, chunk); });
  if (test.op == Op::kIsUnset) return chunk.has_unset() ? kSome : kNone;
  if (test.op != Op::kText || test.form > TextForm::kCanonical ||
      test.relation > Relation::kStartsWith || !chunk.bounds())
    return kSome;
  // Whether a text lies before all that pass (-1), among them (0), or after them (1).
  const auto side_of = [&test](Bytes text) {
    const Relation relation = test.relation;
    const int order =
        (relation == Relation::kStartsWith ? text.substr(0, test.operand.size()) : text)
            .compare(test.operand);
    if (relation == Relation::kLess || relation == Relation::kAtMost)
      return int{order >= (relation == Relation::kAtMost)};
    if (relation == Relation::kGreater || relation == Relation::kAtLeast)
      return -int{order < (relation == Relation::kGreater)};
    return (order > 0) - (order < 0);
  };
  const int side = side_of(chunk.bounds()->least);
  if (side != side_of(chunk.bounds()->greatest)) return kSome;
  return side != 0 ? kNone : chunk.has_unset() ? kSome : kAll;
}

ChunkFilter::Verdict ChunkFilter::JudgeValue(const Node& access) {
  const Chunk& chunk = chunks_.ChunkOf(binding_.ColumnOf(access));
  if (!chunk.scale()) return access.op == Op::kWithin ? kSome : JudgeBounds((&access)[1], chunk);
  const CodeSet* const passing = TesterOf(access).Decide(*chunk.scale(), 0);
  return !passing ? kSome : passing->empty() ? kNone : passing->is_full() ? kAll : kSome;
}

ChunkFilter::Verdict ChunkFilter::Judge(const Node& condition) {
  const Op op = condition.op;
  const Node& child = (&condition)[1];
  if (op <= Op::kNot)
    return JudgeLogic(condition, [this](const Node& part) { return Judge(part); });
  if (op == Op::kAtKey)
    return child.op == Op::kRead || child.op == Op::kWithin ? Judge(child) : kSome;
  if (op == Op::kNamed || binding_.ColumnOf(condition) == kNoColumn) return kSome;
  if (op == Op::kRead) return JudgeValue(condition);
  if (op == Op::kWithin) return std::min(JudgeValue(condition), Judge(child));
  return std::min(op == Op::kSomeValue ? JudgeValue(condition) : Judge(child), kSome);
}

ChunkFilter::Level& ChunkFilter::LevelAt(size_t depth) {
  while (levels_.size() <= depth) levels_.push_back(std::unique_ptr<Level>(new Level));
  return *levels_[depth];
}

// The zone map may save reading the codes.
void ChunkFilter::SelectValue(const Node& access, size_t first, Selection& rows) {
  const Verdict verdict = JudgeValue(access);
  if (verdict == kNone) rows.SetAll(0);
  if (verdict != kSome) return;
  TesterOf(access).Narrow(chunks_.ChunkOf(binding_.ColumnOf(access)).CodesAt(first, rows.span()),
                          rows);
}

// Or a Not, which keeps what an Any of its one part would drop.
void ChunkFilter::SelectAny(const Node& any, size_t first, Selection& rows, size_t depth) {
  auto& [undecided, passing, runs] = LevelAt(depth);
  undecided = rows;
  for (const Node* child = &any + 1; child < program_.After(any); child = program_.After(*child)) {
    Select(*child, first, passing = undecided, depth + 1);
    undecided.Remove(passing);
  }
  any.op == Op::kNot ? void(rows = undecided) : rows.Remove(undecided);
}

void ChunkFilter::SelectSome(const Node& some, size_t first, Selection& rows, size_t depth) {
  const bool has_values = some.op == Op::kSomeValue;
  const uint32_t column = binding_.ColumnOf(some);
  auto& [undecided, items, runs] = LevelAt(depth);
  uint8_t passes[kMaxBatchRows] = {};
  runs.Start(
      chunks_.OffsetsOf(has_values ? chunks_.stored().columns()[column].list : column) + first,
      rows);
  while (runs.Next()) {
    const uint16_t* const row_of_item = runs.Select(items);
    has_values ? SelectValue(some, runs.first(), items)
               : Select((&some)[1], runs.first(), items, depth + 1);
    for (const size_t item : items) passes[row_of_item[item]] = 1;
  }
  rows.KeepWhere([&passes](size_t row) { return passes[row]; });
}

void ChunkFilter::Select(const Node& condition, size_t first, Selection& rows, size_t depth) {
  if (rows.empty()) return;
  const Node* child = &condition + 1;
  switch (condition.op) {
    case Op::kAll:
      for (; child < program_.After(condition); child = program_.After(*child))
        Select(*child, first, rows, depth);
      return;
    case Op::kAny:
    case Op::kNot:
      return SelectAny(condition, first, rows, depth);
    case Op::kRead:
      return SelectValue(condition, first, rows);
    case Op::kWithin:
      SelectValue(condition, first, rows);
      [[fallthrough]];
    case Op::kAtKey:
      return Select(*child, first, rows, depth);
    default:
      return SelectSome(condition, first, rows, depth);
  }
}

}  // namespace lmview
