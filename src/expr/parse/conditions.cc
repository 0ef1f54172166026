#include <limits>

#include "expr/parse/parser.h"

namespace lmview {
namespace {

// Sets the ordinals that stand in this relation to a number. An empty range has them reversed.
void SetRange(Node& node, uint64_t bits) {
  const bool real = node.domain == Domain::kDouble;
  const double infinity = std::numeric_limits<double>::infinity();
  const uint64_t lowest = real ? OrdinalOf(-infinity) : 0;
  const uint64_t highest = real ? OrdinalOf(infinity) : UINT64_MAX;
  const uint64_t high = RankOf(node.domain, bits);
  const uint64_t low = high - (real && high == kZeroOrdinal);
  const Relation relation = node.relation;
  const bool below = relation == Relation::kLess || relation == Relation::kAtMost;
  const bool above = relation == Relation::kGreater || relation == Relation::kAtLeast;
  node.least = below ? lowest : relation == Relation::kGreater ? high + 1 : low;
  node.most = above ? highest : relation == Relation::kLess ? low - 1 : high;
  if (high > highest || (relation == Relation::kLess && low == lowest) ||
      (relation == Relation::kGreater && high == highest)) {
    node.least = 1;
    node.most = 0;
  }
}

// A lower and an upper bound on a number are one range.
void JoinRanges(std::vector<Node>& nodes, size_t list) {
  if (nodes.size() != list + 3) return;
  Node &first = nodes[list + 1], &second = nodes[list + 2];
  if (first.op != Op::kNumber || second.op != Op::kNumber) return;
  first.least = std::max(first.least, second.least);
  first.most = std::min(first.most, second.most);
  nodes.pop_back();
}

// A list of one condition is that condition.
void Unwrap(std::vector<Node>& nodes, size_t list) {
  nodes.erase(nodes.begin() + list);
  for (size_t i = list; i < nodes.size(); i++) nodes[i].end--;
}

}  // namespace

Domain Parser::ParseField(uint32_t level, FieldUse use) {
  Require(program_.layout != nullptr);
  const uint32_t* const start = in_.at();
  const Domain domain = program_.layout->AddField(in_, level, use);
  program_.fields.push_back(in_.Since(start));
  return domain;
}

// Fills in the node for an op on a field, and gives what its condition is about.
Parser::Subject Parser::ParseAccess(Node& node, uint32_t level) {
  const Op op = node.op;
  const bool gives_value = op == Op::kRead || op == Op::kSomeValue;
  node.field = static_cast<uint32_t>(program_.fields.size());
  node.domain = ParseField(level, {!gives_value, op != Op::kRead && op != Op::kWithin});
  if (gives_value) return ValueOf(node.domain);
  node.level = program_.layout->AddLevel();
  if (op == Op::kSomeEntry || op == Op::kEntries || op == Op::kAtKey)
    ParseField(node.level, {false, false});
  if (op == Op::kAtKey) node.least = in_.TakeBits(), node.operand = in_.TakeRun();
  return MessageOf(node.level);
}

void Parser::ParseTest(Node& node) {
  if (node.op == Op::kIsUnset) return;
  Require(IsNumeric(node.domain) == (node.op == Op::kNumber || node.op == Op::kInNumbers));
  if (node.op == Op::kNumber) {
    node.relation = in_.TakeEnum(Relation::kAtLeast);
    return SetRange(node, in_.TakeBits());
  }
  if (node.op == Op::kInNumbers) {
    node.count = in_.Take();
    node.items = in_.TakeWords(uint64_t{node.count} * 2);
    return;
  }
  if (node.op == Op::kText) node.relation = in_.TakeEnum(Relation::kContains);
  node.form = in_.TakeEnum(node.domain == Domain::kBytes ? TextForm::kStored : TextForm::kFolded);
  if (node.op == Op::kInTexts) node.items = in_.TakeWords(node.count = in_.Take());
  node.operand = in_.TakeRun();
  node.least = node.count > 64 ? UINT64_MAX : 0;
  for (size_t i = 0; i < node.count && ~node.least != 0; i++) node.least |= MarkOf(node.TextAt(i));
}

// A condition on a joined record or an item, which becomes a column of that record's own program.
uint32_t Parser::ParseInnerCondition(Op op, uint32_t nesting) {
  return Add(ParseInner(op, [nesting](Parser& inner) {
    Column condition;
    condition.kind = Column::kCondition;
    condition.node = inner.ParseWhere(condition, nesting + 1);
    return inner.Add(std::move(condition));
  }));
}

void Parser::ParseCondition(Subject subject, Column& uses, uint32_t nesting) {
  Require(nesting < kMaxNesting);
  std::vector<Node>& nodes = program_.nodes;
  const size_t index = nodes.size();
  Node node{};
  const Op op = node.op = in_.TakeIf(Op::kAsText) ? Op::kAsText : in_.TakeEnum(Op::kItem);
  node.domain = subject.domain;
  nodes.emplace_back();
  if (op == Op::kAll || op == Op::kAny) {
    while (!in_.TakeIf(Op::kEnd)) ParseCondition(subject, uses, nesting + 1);
    if (op == Op::kAll) JoinRanges(nodes, index);
    if (nodes.size() > index + 1 && nodes[index + 1].end == nodes.size())
      return Unwrap(nodes, index);
  } else if (op == Op::kNot) {
    ParseCondition(subject, uses, nesting + 1);
  } else if (op == Op::kAsText) {
    Require(!subject.is_message && subject.domain == Domain::kBytes);
    ParseCondition(ValueOf(Domain::kCanonical), uses, nesting + 1);
  } else if (op >= Op::kIsUnset && op <= Op::kInTexts) {
    Require(!subject.is_message);
    ParseTest(node);
  } else if (op >= Op::kNamed) {
    Require(subject.is_message && subject.level == 0);
    node.op = Op::kNamed;
    Use(node.field = op == Op::kNamed ? TakeNamed() : ParseInnerCondition(op, nesting), uses);
    node.domain = program_.columns[node.field].domain;
    if (op == Op::kNamed) {
      ParseCondition(ValueOf(node.domain), uses, nesting + 1);
    } else {
      Node& is_true = nodes.emplace_back(node);
      is_true.op = Op::kNumber;
      is_true.least = is_true.most = 1;
      is_true.end = static_cast<uint32_t>(nodes.size());
    }
  } else {
    Require(subject.is_message && (op == Op::kAtKey || (op >= Op::kRead && op <= Op::kSomeEntry)));
    ParseCondition(ParseAccess(node, subject.level), uses, nesting + 1);
  }
  node.end = static_cast<uint32_t>(nodes.size());
  nodes[index] = node;
}

uint32_t Parser::ParseWhere(Column& uses, uint32_t nesting) {
  const auto first = static_cast<uint32_t>(program_.nodes.size());
  ParseCondition(Record(), uses, nesting);
  return first;
}

}  // namespace lmview
