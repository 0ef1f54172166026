#include "expr/parse/parser.h"

namespace lmview {

void Parser::Use(uint32_t other, Column& column) const {
  column.per_item |= program_.columns[other].per_item;
  column.depth = std::max(column.depth, program_.columns[other].depth + 1);
  Require(column.depth < kMaxNesting);
}

uint32_t Parser::Add(Column column) {
  program_.columns.push_back(std::move(column));
  return static_cast<uint32_t>(program_.columns.size() - 1);
}

uint32_t Parser::TakeNamed() {
  const uint32_t number = in_.Take();
  Require(number < named_.size());
  return named_[number];
}

Column Parser::ParsePath(std::initializer_list<Op> steps, std::initializer_list<Op> last) {
  Column column;
  column.node = static_cast<uint32_t>(program_.nodes.size());
  for (uint32_t level = 0, nesting = 0;; nesting++) {
    Node node{};
    node.op = in_.TakeEnum(Op::kWholeValue);
    const bool is_last = std::count(last.begin(), last.end(), node.op) > 0;
    Require(nesting < kMaxNesting &&
            (is_last || std::count(steps.begin(), steps.end(), node.op) > 0));
    node.domain = Domain::kUnsigned;
    if (node.op == Op::kWholeValue) {
      column.kind = Column::kWholeValue;
      node.domain = Domain::kBytes;
    } else if (node.op != Op::kEnd) {
      level = ParseAccess(node, level).level;
    }
    program_.nodes.push_back(node);
    column.domain = node.domain;
    if (is_last) return column;
  }
}

Column Parser::ParseList() {
  if (in_.TakeIf(Op::kJoined))
    return ParseInner(Op::kJoined, [](Parser& inner) { return inner.Add(inner.ParseList()); });
  return ParsePath({Op::kWithin, Op::kAtKey}, {Op::kSomeValue, Op::kItems, Op::kEntries});
}

Column Parser::ParseLength() {
  Column column = ParseList();
  Require(column.kind == Column::kPath);
  column.kind = Column::kLength;
  column.domain = Domain::kSigned;
  return column;
}

Column Parser::ParseStored() {
  if (in_.TakeIf(Op::kLength)) return ParseLength();
  Require(!in_.TakeIf(Op::kEnd));
  return ParsePath({Op::kWithin, Op::kAtKey, Op::kSomeMessage, Op::kSomeEntry},
                   {Op::kRead, Op::kSomeValue, Op::kEnd});
}

Column Parser::ParseCall(uint32_t nesting) {
  Column column;
  column.kind = Column::kCall;
  column.call = {in_.TakeEnum(Function::kCoalesce), in_.Take(), in_.TakeRun()};
  column.is_constant = true;
  std::vector<Domain> domains;
  for (uint32_t count = in_.Take(); count > 0; count--) {
    const uint32_t operand = column.operands.emplace_back(ParseColumn(nesting + 1));
    Use(operand, column);
    column.is_constant &= program_.columns[operand].is_constant;
    domains.push_back(program_.columns[operand].domain);
  }
  column.domain = CheckCall(column.call, domains);
  return column;
}

Column Parser::ParseNewColumn(uint32_t nesting) {
  if (in_.TakeIf(Op::kCall)) return ParseCall(nesting);
  for (const Op op : {Op::kJoined, Op::kItem}) {
    if (in_.TakeIf(op))
      return ParseInner(op, [nesting](Parser& inner) { return inner.ParseColumn(nesting + 1); });
  }
  Column column;
  if (in_.TakeIf(Op::kLength)) {
    column = ParseLength();
  } else if (!Record().is_message && in_.TakeIf(Op::kWholeValue)) {
    column.kind = Column::kWholeValue;
    column.domain = Record().domain;
  } else if (in_.TakeIf(Op::kConstant)) {
    column.kind = Column::kConstant;
    column.is_constant = true;
    column.domain = in_.TakeEnum(Domain::kCanonical);
    column.constant = {in_.Take() != 0, in_.TakeBits(), in_.TakeRun()};
  } else if (in_.TakeIf(Op::kWhere)) {
    column.kind = Column::kCondition;
    column.node = ParseWhere(column, nesting + 1);
  } else if (in_.TakeIf(Op::kJoinedRecord)) {
    Require((column.join = in_.Take()) < program_.joins.size());
    for (const uint32_t part : program_.joins[column.join].on) Use(part, column);
    column.kind = Column::kJoinedRecord;
    column.domain = Domain::kBytes;
  } else if (in_.TakeIf(Op::kScore)) {
    Require(program_.search.has_value());
    column.kind = Column::kScore;
    column.domain = Domain::kDouble;
  } else if (in_.TakeIf(Op::kItemValue)) {
    Require(program_.unnest.has_value());
    column.kind = Column::kItemValue;
    column.domain = program_.columns[program_.unnest->list].domain;
    column.per_item = true;
  } else {
    column = ParsePath({Op::kWithin, Op::kAtKey}, {Op::kRead, Op::kWholeValue});
  }
  return column;
}

uint32_t Parser::ParseColumn(uint32_t nesting) {
  Require(nesting < kMaxNesting);
  if (in_.TakeIf(Op::kNamed)) return TakeNamed();
  for (uint32_t known = 0; known < program_.columns.size(); known++) {
    if (in_.TakeIfNext(program_.columns[known].words)) return known;
  }
  const uint32_t* const start = in_.at();
  Column column = ParseNewColumn(nesting);
  column.words = in_.Since(start);
  return Add(std::move(column));
}

}  // namespace lmview
