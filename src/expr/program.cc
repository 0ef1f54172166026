#include "expr/program.h"

#include <limits>
#include <string>

#include "base/compression.h"
#include "base/errors.h"
#include "format/protobuf/wire.h"

namespace lmview {
namespace {

// Above what lib/query/ allows, and low enough for a thread's stack.
constexpr int kMaxNesting = 400;

void Require(bool sound) {
  if (!sound) RefuseCall("query program");
}

Domain DomainOf(Scalar scalar) {
  switch (scalar) {
    case Scalar::kDouble:
    case Scalar::kFloat:
      return Domain::kDouble;
    case Scalar::kInt32:
    case Scalar::kInt64:
    case Scalar::kSint32:
    case Scalar::kSint64:
    case Scalar::kSfixed32:
    case Scalar::kSfixed64:
      return Domain::kSigned;
    case Scalar::kUint32:
    case Scalar::kUint64:
    case Scalar::kFixed32:
    case Scalar::kFixed64:
    case Scalar::kBool:
      return Domain::kUnsigned;
    case Scalar::kString:
      return Domain::kUtf8;
    case Scalar::kBytes:
    case Scalar::kNone:
      return Domain::kBytes;
  }
  RefuseCall("scalar type");
}

// Sets the ordinals that stand in this relation to a number. An empty range has them reversed.
void SetRange(Node& node, uint64_t bits) {
  const bool real = node.domain == Domain::kDouble;
  const double infinity = std::numeric_limits<double>::infinity();
  const uint64_t lowest = real ? OrdinalOf(-infinity) : 0;
  const uint64_t highest = real ? OrdinalOf(infinity) : UINT64_MAX;
  const uint64_t high = WithoutMinusZero(node.domain, OrdinalFromBits(node.domain, bits));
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
      : program_(program), at_(words), end_(words + size) {}

  void Parse() {
    Take();
    program_.content = TakeEnum(Content::kBytes);
    AddLevel();
    while (at_ < end_) ParseSection(TakeEnum(Op::kCompressed));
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

  const uint32_t* TakeWords(uint64_t count) {
    Require(count <= static_cast<uint64_t>(end_ - at_));
    return (at_ += count) - count;
  }

  uint32_t Take() { return *TakeWords(1); }
  uint64_t TakeBits() { return Load<uint64_t>(TakeWords(2)); }

  template <typename Enum>
  Enum TakeEnum(Enum last) {
    const uint32_t word = Take();
    Require(word <= static_cast<uint32_t>(last));
    return static_cast<Enum>(word);
  }

  Bytes TakeRun() {
    const uint64_t size = Take();
    return {reinterpret_cast<const char*>(TakeWords((size + 3) / 4)), size};
  }

  uint32_t AddLevel() {
    program_.levels.emplace_back();
    return static_cast<uint32_t>(program_.levels.size() - 1);
  }

  void Register(Level& level, uint32_t tag, uint32_t slot) {
    if (level.SlotOf(tag) == slot) return;
    Require(level.SlotOf(tag) == 0);
    if (tag < level.near_slots.size()) {
      level.near_slots[tag] = static_cast<uint16_t>(slot);
    } else {
      const auto entry = std::make_pair(tag, slot);
      level.far_slots.insert(
          std::lower_bound(level.far_slots.begin(), level.far_slots.end(), entry), entry);
    }
  }

  // Every use of a slot must agree on the wire type, or one would read what another has checked.
  const Field& ParseField(uint32_t level_number, bool wants_message, bool is_list) {
    Field field{};
    field.tag = Take();
    field.scalar = TakeEnum(Scalar::kSint64);
    field.box = TakeEnum(Box::kTimestamp);
    field.domain = DomainOf(field.scalar);
    const uint32_t flags = Take();
    field.empty_if_missing = flags & kEmptyIfMissing;
    field.fallback.is_set = !(flags & kOptional);
    field.fallback.ordinal = OrdinalFromBits(field.domain, TakeBits());
    field.fallback.bytes = TakeRun();
    field.rule_count = Take();
    field.rules = reinterpret_cast<const Rule*>(TakeWords(uint64_t{field.rule_count} * 3));

    const unsigned type = field.tag & 7;
    const bool is_message = wants_message || field.box != Box::kNone;
    Require(field.tag >= 8 && (field.scalar == Scalar::kNone) == wants_message);
    Require(is_message ? type == kLength || type == kStartGroup : type == WireTypeOf(field.scalar));
    Require(field.box != Box::kTimestamp || field.scalar == Scalar::kBytes);

    Level& level = program_.levels[level_number];
    field.slot = level.SlotOf(field.tag);
    if (field.slot == 0) {
      field.slot = program_.slot_count++;
      Require(field.slot <= UINT16_MAX);
      slot_shapes_.resize(field.slot + 1);
      slot_shapes_[field.slot] = is_list;
    }
    Require(slot_shapes_[field.slot] == is_list);
    Register(level, field.tag, field.slot);
    if (is_list && !is_message) Register(level, field.tag - type + kLength, field.slot);
    return program_.fields.emplace_back(field);
  }

  // Fills in the node for an op on a field, and gives what its condition is about.
  Subject ParseAccess(Node& node, uint32_t level) {
    const Op op = node.op;
    const bool gives_value = op == Op::kRead || op == Op::kSomeValue;
    node.field = static_cast<uint32_t>(program_.fields.size());
    node.domain = ParseField(level, !gives_value, op != Op::kRead && op != Op::kWithin).domain;
    if (gives_value) return ValueOf(node.domain);
    node.level = AddLevel();
    if (op == Op::kSomeEntry) ParseField(node.level, false, false);
    return MessageOf(node.level);
  }

  void ParseTest(Node& node) {
    if (node.op == Op::kIsUnset) return;
    Require(IsNumeric(node.domain) == (node.op == Op::kNumber || node.op == Op::kInNumbers));
    if (node.op == Op::kNumber) {
      node.relation = TakeEnum(Relation::kAtLeast);
      return SetRange(node, TakeBits());
    }
    if (node.op == Op::kInNumbers) {
      node.count = Take();
      node.items = TakeWords(uint64_t{node.count} * 2);
      return;
    }
    if (node.op == Op::kText) node.relation = TakeEnum(Relation::kContains);
    node.form = TakeEnum(node.domain == Domain::kBytes ? TextForm::kStored : TextForm::kFolded);
    if (node.op == Op::kInTexts) node.items = TakeWords(node.count = Take());
    node.operand = TakeRun();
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
    node.op = TakeEnum(Op::kInTexts);
    node.domain = subject.domain;
    Require(node.op != Op::kEnd);
    nodes.emplace_back();
    if (node.op == Op::kAll || node.op == Op::kAny) {
      while (at_ == end_ || *at_ != static_cast<uint32_t>(Op::kEnd)) {
        ParseCondition(subject, nesting + 1);
      }
      Take();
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

  Column ParsePath(Op last = Op::kWithin) {
    Require(program_.content == Content::kMessage);
    Column column{static_cast<uint32_t>(program_.nodes.size()), Domain::kBytes, false,
                  Measure::kSum};
    Subject subject = MessageOf(0);
    while (subject.is_message) {
      Node node{};
      node.op = TakeEnum(last);
      Require(node.op >= Op::kRead);
      subject = ParseAccess(node, subject.level);
      program_.nodes.push_back(node);
    }
    column.domain = subject.domain == Domain::kUtf8 ? Domain::kCanonical : subject.domain;
    return column;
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
      const bool descending = Take();
      program_.sorts.emplace_back(ParsePath()).descending = descending;
    } else if (section == Op::kGroup) {
      program_.groups.push_back(ParsePath());
    } else if (section == Op::kCompressed) {
      program_.dictionary = Take() ? TakeRun() : DefaultDictionary();
    } else if (section == Op::kKey) {
      program_.keys.push_back(ParsePath(Op::kSomeMessage));
    } else if (section == Op::kMeasure) {
      const Measure measure = TakeEnum(Measure::kMax);
      Column& column = program_.measures.emplace_back(ParsePath());
      column.measure = measure;
      Require(measure != Measure::kSum || IsNumeric(column.domain));
    } else {
      Require(section == Op::kFolds);
      program_.fold_count = Take();
      program_.folds = reinterpret_cast<const Fold*>(TakeWords(uint64_t{2} * program_.fold_count));
    }
  }

  Program& program_;
  const uint32_t* at_;
  const uint32_t* const end_;
  std::string slot_shapes_;  // Whether each is a list's. A string keeps a few without allocating.
};

}  // namespace

unsigned WireTypeOf(Scalar scalar) {
  switch (scalar) {
    case Scalar::kDouble:
    case Scalar::kFixed64:
    case Scalar::kSfixed64:
      return kFixed64Wire;
    case Scalar::kFloat:
    case Scalar::kFixed32:
    case Scalar::kSfixed32:
      return kFixed32Wire;
    case Scalar::kNone:
    case Scalar::kString:
    case Scalar::kBytes:
      return kLength;
    default:
      return kVarint;
  }
}

bool ReadAlike(const Field& a, const Field& b) {
  return a.tag == b.tag && a.scalar == b.scalar && a.box == b.box &&
         a.empty_if_missing == b.empty_if_missing && a.fallback.is_set == b.fallback.is_set &&
         a.fallback.ordinal == b.fallback.ordinal && a.fallback.bytes == b.fallback.bytes &&
         a.rule_count == b.rule_count &&
         (a.rule_count == 0 || std::memcmp(a.rules, b.rules, a.rule_count * sizeof(Rule)) == 0);
}

uint32_t Level::FarSlotOf(uint32_t tag) const {
  const auto entry =
      std::lower_bound(far_slots.begin(), far_slots.end(), std::make_pair(tag, uint32_t{0}));
  return entry != far_slots.end() && entry->first == tag ? entry->second : 0;
}

size_t Program::SizeOf(const uint32_t* words, size_t available) {
  Require(available > 0 && words[0] <= available);
  return words[0];
}

void Program::Parse(const uint32_t* words, size_t available) {
  // One by one, so that they keep their memory.
  nodes.clear();
  fields.clear();
  levels.clear();
  for (auto* columns : {&sorts, &groups, &measures, &keys}) columns->clear();
  dictionary.reset();
  condition = kNoCondition;
  slot_count = 1;
  fold_count = 0;
  Parser(*this, words, SizeOf(words, available)).Parse();
}

}  // namespace lmview
