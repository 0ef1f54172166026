// Checks the words of a program, whose grammar is in expr/program.h, and lays it out.
#ifndef LMVIEW_EXPR_PARSE_PARSER_H_
#define LMVIEW_EXPR_PARSE_PARSER_H_

#include "expr/program.h"

namespace lmview {

class Parser {
 public:
  // The programs within another take their words from the same reader.
  Parser(Program& program, WordReader& in) : program_(program), in_(in) {}

  // In sections.cc.
  void ParseRecords();
  void ParseSections();

 private:
  // Above what lib/query/ allows, and low enough for a thread's stack.
  static constexpr uint32_t kMaxNesting = 400;

  // What a condition is about: the message of a level, or a value.
  struct Subject {
    bool is_message;
    uint32_t level;
    Domain domain;
  };

  static Subject MessageOf(uint32_t level) { return {true, level, Domain::kBytes}; }
  static Subject ValueOf(Domain domain) { return {false, 0, domain}; }
  Subject Record() const;

  void ParseSection(Op section);
  void ParseMeasure();
  void ParseJoin();
  void ParseUnnest();
  void ParseGroupQuery();
  void ParseWordField();
  void ParseSearch();
  uint32_t ParseRecordColumn();
  void SetContent(Content content);

  // In conditions.cc. ParseWhere gives the first node, and notes in `uses` what the condition
  // needs.
  uint32_t ParseWhere(Column& uses, uint32_t nesting);
  void ParseCondition(Subject subject, Column& uses, uint32_t nesting);
  uint32_t ParseInnerCondition(Op op, uint32_t nesting);
  Subject ParseAccess(Node& node, uint32_t level);
  Domain ParseField(uint32_t level, FieldUse use);
  void ParseTest(Node& node);

  // In columns.cc. Those that give a number give that of a column.
  uint32_t ParseColumn(uint32_t nesting);
  Column ParseNewColumn(uint32_t nesting);
  Column ParseCall(uint32_t nesting);
  // Steps up to one of the `last` ops.
  Column ParsePath(std::initializer_list<Op> steps, std::initializer_list<Op> last);
  Column ParseList();
  Column ParseLength();
  Column ParseStored();
  // `parse` takes a parser for the records of the next join, or for the items, and gives a column.
  template <typename Parse>
  Column ParseInner(Op op, Parse parse);
  uint32_t TakeNamed();
  uint32_t Add(Column column);
  // Notes that `column` is made from another.
  void Use(uint32_t other, Column& column) const;

  Program& program_;
  WordReader& in_;
  std::vector<uint32_t> named_;  // The column of each Define.
};

template <typename Parse>
Column Parser::ParseInner(Op op, Parse parse) {
  Column column;
  Program* inner;
  if (op == Op::kItem) {
    Require(program_.unnest && program_.unnest->program);
    inner = program_.unnest->program.get();
    column.kind = Column::kItem;
    column.per_item = true;
  } else {
    Require((column.join = in_.Take()) < program_.joins.size());
    const Join& join = program_.joins[column.join];
    inner = join.program.get();
    column.kind = Column::kJoined;
    for (const uint32_t part : join.on) Use(part, column);
  }
  Parser parser(*inner, in_);
  column.inner = parse(parser);
  column.domain = inner->columns[column.inner].domain;
  return column;
}

}  // namespace lmview

#endif
