#include "base/compression.h"
#include "expr/parse/parser.h"

namespace lmview {
namespace {

// The programs within another fold case as it does.
void ShareFolds(const Program& outer, Program* inner) {
  if (inner) inner->folds = outer.folds, inner->fold_count = outer.fold_count;
}

}  // namespace

Parser::Subject Parser::Record() const {
  const Content content = program_.content;
  if (HasFields(content)) return MessageOf(0);
  return ValueOf(content == Content::kBytes  ? Domain::kBytes
                 : content == Content::kUtf8 ? Domain::kUtf8
                                             : Domain::kCanonical);
}

void Parser::SetContent(Content content) {
  if (!program_.layout || content != program_.content) program_.layout = FieldLayout::For(content);
  program_.content = content;
  if (program_.layout) program_.layout->Clear(), program_.layout->AddLevel();
}

void Parser::ParseRecords() {
  SetContent(in_.TakeEnum(Content::kJson));
  if (in_.TakeIf(Op::kCompressed))
    program_.dictionary = in_.Take() ? in_.TakeRun() : DefaultDictionary();
}

// One that a record has, whether or not it has items.
uint32_t Parser::ParseRecordColumn() {
  const uint32_t column = ParseColumn(0);
  Require(!program_.columns[column].per_item);
  return column;
}

void Parser::ParseMeasure() {
  const Measure measure = in_.TakeEnum(Measure::kCountDistinct);
  const double fraction = measure == Measure::kPercentile ? BitCast<double>(in_.TakeBits()) : 0;
  const uint32_t column = ParseColumn(0);
  const Domain domain = program_.columns[column].domain;
  Require(fraction >= 0 && fraction <= 1 && (measure >= Measure::kMin || IsNumeric(domain)));
  Require(measure != Measure::kWideSum || domain != Domain::kDouble);
  program_.measures.push_back({column, measure, fraction});
}

void Parser::ParseJoin() {
  Join join{in_.Take(), in_.TakeEnum(KeyForm::kTuple), {}, {}, std::make_unique<Program>()};
  for (uint32_t count = in_.Take(); count > 0; count--) {
    const KeyPart part = join.parts.emplace_back(in_.TakeEnum(KeyPart::kJson));
    const Column& column = program_.columns[join.on.emplace_back(ParseColumn(0))];
    Require(IsNumeric(column.domain) == (part < KeyPart::kText));
  }
  Require(join.form == KeyForm::kTuple ? !join.on.empty() : join.on.size() == 1);
  Require(join.form == KeyForm::kTuple || join.parts[0] != KeyPart::kJson);
  Require(join.form > KeyForm::kUint64 || join.parts[0] < KeyPart::kText);
  Parser(*join.program, in_).ParseRecords();
  program_.joins.push_back(std::move(join));
}

void Parser::ParseUnnest() {
  Require(!program_.unnest);
  Unnest unnest{Add(ParseList()), nullptr, Program::kNoCondition};
  const Column& list = program_.columns[unnest.list];
  const Program& owner =
      list.kind == Column::kJoined ? *program_.joins[list.join].program : program_;
  if (owner.nodes.back().op != Op::kSomeValue) {
    unnest.program = std::make_unique<Program>();
    Parser(*unnest.program, in_).SetContent(owner.content);
  }
  program_.unnest = std::move(unnest);
}

void Parser::ParseGroupQuery() {
  Require(!program_.group_query);
  GroupQuery query{in_.TakeBits(), in_.TakeBits(), std::make_unique<Program>()};
  Parser parser(*query.program, in_);
  const auto add = [&parser](Domain domain) {
    Column column;
    column.kind = Column::kOfGroup;
    column.domain = domain == Domain::kUtf8 ? Domain::kCanonical : domain;
    parser.named_.push_back(parser.Add(std::move(column)));
  };
  for (const uint32_t key : program_.groups) add(program_.columns[key].domain);
  add(Domain::kDouble);
  for (const MeasureColumn& each : program_.measures)
    add(DomainOf(each.measure, program_.columns[each.column].domain));
  while (!in_.TakeIf(Op::kEnd)) {
    const Op section = in_.TakeEnum(Op::kSort);
    Require(section >= Op::kWhere);
    parser.ParseSection(section);
  }
  Require(query.program->columns.size() == parser.named_.size());
  program_.group_query = std::move(query);
}

void Parser::ParseWordField() {
  Require(program_.word_fields.size() < kMaxWordFields);
  std::vector<uint32_t>& columns = program_.word_fields.emplace_back();
  for (uint32_t count = in_.Take(); count > 0; count--) {
    const uint32_t* const start = in_.at();
    Column column = ParseStored();
    Require(column.domain == (program_.content == Content::kJson ? Domain::kBytes : Domain::kUtf8));
    column.words = in_.Since(start);
    columns.push_back(Add(std::move(column)));
  }
}

void Parser::ParseSearch() {
  Require(!program_.search);
  Search search{in_.Take() != 0, {}, {}, std::make_unique<Program>()};
  const bool ends_in_prefix = in_.Take();
  search.phrases = ParsePhrases(in_.TakeRun(), ends_in_prefix);
  for (uint32_t count = in_.Take(); count > 0; count--) {
    const double weight = search.weights.emplace_back(BitCast<double>(in_.TakeBits()));
    Require(weight >= 0 && weight <= 1e9);
  }
  const uint32_t size = in_.Take();
  WordReader in(in_.TakeWords(size - uint64_t{1}), size - 1);
  Parser parser(*search.fields, in);
  parser.ParseRecords();
  while (in.TakeIf(Op::kWords)) parser.ParseWordField();
  Require(in.ended() && search.fields->word_fields.size() == search.weights.size());
  program_.search = std::move(search);
}

void Parser::ParseSection(Op section) {
  Column uses;
  // The columns of a group are settled once a query on them has begun.
  Require(!program_.group_query || (section != Op::kGroup && section != Op::kMeasure));
  switch (section) {
    case Op::kWhere:
      program_.condition = ParseWhere(uses, 0);
      return Require(!uses.per_item);
    case Op::kItemWhere:
      Require(program_.unnest.has_value());
      program_.unnest->condition = ParseWhere(uses, 0);
      return;
    case Op::kSort: {
      const bool descending = in_.Take();
      return program_.sorts.push_back({ParseRecordColumn(), descending});
    }
    case Op::kSelect:
      return program_.selected.push_back(ParseColumn(0));
    case Op::kKey:
      return program_.keys.push_back(
          Add(ParsePath({Op::kWithin, Op::kAtKey, Op::kSomeMessage}, {Op::kRead, Op::kSomeValue})));
    case Op::kInsensitive:
      return void(program_.keys_ignore_case = true);
    case Op::kWords:
      return ParseWordField();
    case Op::kSearch:
      return ParseSearch();
    case Op::kStore:
      return program_.stored.push_back(Add(ParseStored()));
    case Op::kGroup:
      return program_.groups.push_back(ParseColumn(0));
    case Op::kDefine:
      return named_.push_back(ParseColumn(0));
    case Op::kMeasure:
      return ParseMeasure();
    case Op::kGroups:
      return ParseGroupQuery();
    case Op::kJoin:
      return ParseJoin();
    case Op::kUnnest:
      return ParseUnnest();
    case Op::kAfter:
      return void(program_.after = in_.TakeRun());
    case Op::kOffset:
      return Require((program_.offset = in_.TakeBits()) >> 53 == 0);
    case Op::kMaxMemory:
      return void(program_.max_memory = in_.TakeBits());
    default:
      Require(section == Op::kFolds);
      program_.fold_count = in_.Take();
      program_.folds =
          reinterpret_cast<const Fold*>(in_.TakeWords(uint64_t{2} * program_.fold_count));
  }
}

void Parser::ParseSections() {
  while (!in_.ended()) ParseSection(in_.TakeEnum(Op::kSearch));
  for (const Join& join : program_.joins) ShareFolds(program_, join.program.get());
  if (program_.unnest) ShareFolds(program_, program_.unnest->program.get());
  if (program_.group_query) ShareFolds(program_, program_.group_query->program.get());
}

size_t Program::SizeOf(const uint32_t* words, size_t available) {
  Require(available > 0 && words[0] <= available);
  return words[0];
}

void Program::Parse(const uint32_t* words, size_t available) {
  // One by one, so that they keep their memory.
  nodes.clear();
  fields.clear();
  columns.clear();
  sorts.clear();
  measures.clear();
  joins.clear();
  for (auto* numbers : {&groups, &keys, &stored, &selected}) numbers->clear();
  dictionary.reset();
  unnest.reset();
  group_query.reset();
  search.reset();
  word_fields.clear();
  keys_ignore_case = false;
  condition = kNoCondition;
  after = {};
  offset = max_memory = fold_count = 0;
  WordReader in(words, SizeOf(words, available));
  in.Take();
  Parser parser(*this, in);
  parser.ParseRecords();
  parser.ParseSections();
}

}  // namespace lmview
