#include "expr/program.h"

#include <limits>

#include "base/compression.h"

namespace lmview {
namespace {

// Above what lib/query/ allows, and low enough for a thread's stack.
constexpr int kMaxNesting = 400;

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

class Parser {
 public:
  Parser(Program& program, const uint32_t* words, size_t size)
      : program_(program), in_(words, size) {}

  void Parse() {
    in_.Take();
    const Content content = in_.TakeEnum(Content::kBytes);
    if (!program_.layout || content != program_.content)
      program_.layout = FieldLayout::For(content);
    program_.content = content;
    if (program_.layout) program_.layout->Clear(), program_.layout->AddLevel();
    while (!in_.ended()) ParseSection(in_.TakeEnum(Op::kCompressed));
  }

 private:
  // What a condition is about: the message of a level, or a value.
  struct Subject {
    bool is_message;
    uint32_t level;
    Domain domain;
  };

  static Subject MessageOf(uint32_t level) { return {true, level, Domain::kBytes}; }
  static Subject ValueOf(Domain domain) { return {false, 0, domain}; }

  Domain ParseField(uint32_t level, FieldUse use) {
    const uint32_t* const start = in_.at();
    const Domain domain = program_.layout->AddField(in_, level, use);
    program_.fields.push_back(in_.Since(start));
    return domain;
  }

  // Fills in the node for an op on a field, and gives what its condition is about.
  Subject ParseAccess(Node& node, uint32_t level) {
    const Op op = node.op;
    const bool gives_value = op == Op::kRead || op == Op::kSomeValue;
    node.field = static_cast<uint32_t>(program_.fields.size());
    node.domain = ParseField(level, {!gives_value, op != Op::kRead && op != Op::kWithin});
    if (gives_value) return ValueOf(node.domain);
    node.level = program_.layout->AddLevel();
    if (op == Op::kSomeEntry) ParseField(node.level, {false, false});
    return MessageOf(node.level);
  }

  void ParseTest(Node& node) {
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
    for (size_t i = 0; i < node.count && ~node.least != 0; i++)
      node.least |= MarkOf(node.TextAt(i));
  }

  // A lower and an upper bound on a number are one range.
  void JoinRanges(size_t list) {
    std::vector<Node>& nodes = program_.nodes;
    if (nodes.size() != list + 3) return;
    Node &first = nodes[list + 1], &second = nodes[list + 2];
    if (first.op != Op::kNumber || second.op != Op::kNumber) return;
    first.least = std::max(first.least, second.least);
    first.most = std::min(first.most, second.most);
    nodes.pop_back();
  }

  // A list of one condition is that condition.
  void Unwrap(size_t list) {
    std::vector<Node>& nodes = program_.nodes;
    nodes.erase(nodes.begin() + list);
    for (size_t i = list; i < nodes.size(); i++) nodes[i].end--;
  }

  void ParseCondition(Subject subject, int nesting) {
    Require(nesting < kMaxNesting);
    std::vector<Node>& nodes = program_.nodes;
    const size_t index = nodes.size();
    Node node{};
    node.op = in_.TakeEnum(Op::kInTexts);
    node.domain = subject.domain;
    Require(node.op != Op::kEnd);
    nodes.emplace_back();
    if (node.op == Op::kAll || node.op == Op::kAny) {
      while (!in_.TakeIf(Op::kEnd)) ParseCondition(subject, nesting + 1);
      if (node.op == Op::kAll) JoinRanges(index);
      if (nodes.size() > index + 1 && nodes[index + 1].end == nodes.size()) return Unwrap(index);
    } else if (node.op == Op::kNot) {
      ParseCondition(subject, nesting + 1);
    } else if (node.op < Op::kIsUnset) {
      Require(subject.is_message);
      ParseCondition(ParseAccess(node, subject.level), nesting + 1);
    } else {
      Require(!subject.is_message);
      ParseTest(node);
    }
    node.end = static_cast<uint32_t>(nodes.size());
    nodes[index] = node;
  }

  // Gives the number of its column.
  uint32_t ParsePath(Op last = Op::kWithin) {
    Require(program_.layout != nullptr);
    std::vector<Column>& columns = program_.columns;
    const uint32_t* const start = in_.at();
    for (uint32_t known = 0; known < columns.size(); known++) {
      if (in_.TakeIfNext(columns[known].words)) return known;
    }
    const auto path = static_cast<uint32_t>(program_.nodes.size());
    Subject subject = MessageOf(0);
    while (subject.is_message) {
      Node node{};
      node.op = in_.TakeEnum(last);
      Require(node.op >= Op::kRead);
      subject = ParseAccess(node, subject.level);
      program_.nodes.push_back(node);
    }
    // A path through a list is for its own section alone.
    columns.push_back({path, subject.domain, last == Op::kWithin ? in_.Since(start) : Bytes()});
    return static_cast<uint32_t>(columns.size() - 1);
  }

  void ParseSection(Op section) {
    if (section == Op::kWhere) {
      const Content content = program_.content;
      const Domain domain = content == Content::kBytes  ? Domain::kBytes
                            : content == Content::kUtf8 ? Domain::kUtf8
                                                        : Domain::kCanonical;
      program_.condition = static_cast<uint32_t>(program_.nodes.size());
      ParseCondition(content == Content::kMessage ? MessageOf(0) : ValueOf(domain), 0);
    } else if (section == Op::kSort) {
      const bool descending = in_.Take();
      program_.sorts.push_back({ParsePath(), descending});
    } else if (section == Op::kGroup) {
      program_.groups.push_back(ParsePath());
    } else if (section == Op::kCompressed) {
      program_.dictionary = in_.Take() ? in_.TakeRun() : DefaultDictionary();
    } else if (section == Op::kKey) {
      program_.keys.push_back(ParsePath(Op::kSomeMessage));
    } else if (section == Op::kMeasure) {
      const Measure measure = in_.TakeEnum(Measure::kMax);
      const uint32_t column = ParsePath();
      const Domain domain = program_.columns[column].domain;
      Require(measure >= Measure::kMin || IsNumeric(domain));
      Require(measure != Measure::kWideSum || domain != Domain::kDouble);
      program_.measures.push_back({column, measure});
    } else {
      Require(section == Op::kFolds);
      program_.fold_count = in_.Take();
      program_.folds =
          reinterpret_cast<const Fold*>(in_.TakeWords(uint64_t{2} * program_.fold_count));
    }
  }

  Program& program_;
  WordReader in_;
};

}  // namespace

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
  groups.clear();
  measures.clear();
  keys.clear();
  dictionary.reset();
  condition = kNoCondition;
  fold_count = 0;
  Parser(*this, words, SizeOf(words, available)).Parse();
}

}  // namespace lmview
