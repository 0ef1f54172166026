// A query as lib/query/ has compiled it, checked and laid out for the executor.
//
// It comes as 32-bit words. A run is a count of bytes and those bytes, padded to a word.
//
//   program   = size records section*
//   records   = content (Compressed 0 | Compressed 1 run)?
//   section   = Where condition | Sort descending column | Select column
//             | Group column | Measure measure (bits bits)? column
//             | Groups bits bits bits bits section* End
//             | Define column | Join handle form count (part column)* records
//             | Unnest list | ItemWhere condition
//             | After run | Offset bits bits | MaxMemory bits bits | Folds count (from to)*
//             | Search any prefix run count (bits bits)* program
//             | Key steps | Insensitive | Store stored | Words count stored*
//   column    = step* (Read field | WholeValue) | Length list | Named number
//             | Constant domain set bits bits run
//             | Call function option run count column* | Where condition
//             | Joined number column | JoinedRecord number | Item column | ItemValue | Score
//   step      = Within field | AtKey field field bits bits run
//   list      = Joined number list | step* (SomeValue field | Items field | Entries field field)
//   steps     = (step | SomeMessage field)* (Read field | SomeValue field)
//   stored    = Length list
//             | (step | SomeMessage field | SomeEntry field field)* (Read field | SomeValue field |
//             End)
//   condition = All condition* End | Any condition* End | Not condition
//     of a row:      Named number condition | Joined number condition | Item condition
//     of a message:  Read field condition | step condition | SomeValue field condition
//                  | SomeMessage field condition | SomeEntry field field condition
//     of a value:    IsUnset | Number relation bits bits | InNumbers count (bits bits)*
//                  | Text relation form run | InTexts form count end* run
//                  | AsText condition
//
// WholeValue gives a message as its bytes. AsText holds if a JSON value is text that meets its
// condition.
//
// The record format defines `field`. Compressed says that values may be compressed, with the
// default dictionary or another. Each Define gives the next number for Named, and each Join the
// next for Joined. Groups has an offset and a limit, and within it Named counts the columns of a
// group.
//
// Search has what a person typed, a weight for each field, and a program with a Words section for
// each. That has the paths at which the field may have text.
//
// A stored path with an End has the value 1 wherever it reaches that. Files hold the Key,
// Insensitive, Store, Words and Compressed sections of their indexes, so what those can have must
// never change.
#ifndef LMVIEW_EXPR_PROGRAM_H_
#define LMVIEW_EXPR_PROGRAM_H_

#include <optional>
#include <vector>

#include "expr/functions.h"
#include "expr/text.h"
#include "expr/value.h"
#include "expr/word_reader.h"
#include "expr/words/phrases.h"

namespace lmview {

// lib/query/program.ts has the same numbers for all of these.

enum class Content { kMessage, kUtf8, kLatin1, kUtf16, kBytes, kJson };

constexpr bool HasFields(Content content) {
  return content == Content::kMessage || content == Content::kJson;
}

enum class Op : uint8_t {
  kEnd,
  kAll,
  kAny,
  kNot,
  kRead,
  kWithin,
  kSomeValue,
  kSomeMessage,
  kSomeEntry,
  kIsUnset,
  kNumber,
  kInNumbers,
  kText,
  kInTexts,
  kWhere,
  kSort,
  kGroup,
  kMeasure,
  kFolds,
  kKey,
  kCompressed,
  kAtKey,
  kItems,
  kEntries,
  kNamed,
  kJoined,
  kItem,
  kLength,
  kWholeValue,
  kConstant,
  kCall,
  kJoinedRecord,
  kItemValue,
  kDefine,
  kJoin,
  kUnnest,
  kItemWhere,
  kSelect,
  kGroups,
  kAfter,
  kOffset,
  kMaxMemory,
  kStore,
  kAsText,
  kInsensitive,
  kWords,
  kSearch,
  kScore,
};

enum class Relation : uint8_t {
  kEqual,
  kLess,
  kAtMost,
  kGreater,
  kAtLeast,
  kStartsWith,
  kEndsWith,
  kContains,
};

// What stored text must be turned into before its bytes can be compared with an operand's.
enum class TextForm : uint8_t { kStored, kCanonical, kSplitPairs, kFolded };

// kSum gives the nearest double, and kWideSum 16 bytes: see exec/aggregate/accumulator.h.
enum class Measure : uint8_t { kSum, kWideSum, kAverage, kPercentile, kMin, kMax, kCountDistinct };

// Of a measure's results.
constexpr Domain DomainOf(Measure measure, Domain input) {
  if (measure == Measure::kWideSum) return Domain::kBytes;
  if (measure != Measure::kMin && measure != Measure::kMax) return Domain::kDouble;
  return input == Domain::kUtf8 ? Domain::kCanonical : input;
}

// A joined database's key codec. Text in UTF-8 counts as bytes.
enum class KeyForm : uint8_t { kUint32, kUint64, kBytes, kLatin1, kUtf16, kTuple };
// What a getter gives for one of the values that make such a key.
enum class KeyPart : uint8_t { kNumber, kBigint, kBool, kDecimalText, kText, kBytes, kJson };

// How a program uses a field.
struct FieldUse {
  bool is_entered;  // As a message with fields of its own, and not as a value.
  bool is_list;
};

// What a record format makes of a program's fields. Only that format looks inside.
class FieldLayout {
 public:
  // Null for a content that has no fields. src/format/ defines it.
  static std::unique_ptr<FieldLayout> For(Content content);

  virtual ~FieldLayout() = default;
  virtual void Clear() = 0;
  // A level is one message that the program enters. The record is level 0.
  virtual uint32_t AddLevel() = 0;
  // Takes one field's description. Fields are numbered in the order of these calls.
  virtual Domain AddField(WordReader& in, uint32_t level, FieldUse use) = 0;
  // Whether reading a field's value can find damage that a walk over its message has not.
  virtual bool CanFault(uint32_t field) const = 0;
};

// One of 64 bits, by which a text can often be told from those of a small set.
inline uint64_t MarkOf(Bytes text) {
  const size_t mixed = text.empty() ? 0
                                    : text.size() + 5 * static_cast<unsigned char>(text.front()) +
                                          11 * static_cast<unsigned char>(text.back());
  return uint64_t{1} << mixed % 64;
}

// A node's first child follows it, and its next sibling is at `end`.
struct Node {
  Op op;
  Relation relation;
  TextForm form;
  Domain domain;
  uint32_t end;
  uint32_t field;  // A map's key is the next one. For kNamed, a column.
  uint32_t level;  // Of the message that it enters.
  uint64_t least;  // The ordinals that kNumber takes. For kInTexts, the marks of its items.
  uint64_t most;
  Bytes operand;          // For a set of texts, all of them.
  const uint32_t* items;  // A sorted set: two words for each number, or where each text ends.
  uint32_t count;
  // For kAtKey, `least` has the bits of the key, and `operand` its bytes.

  // The words of an item are checked here, so that checking a program takes no time for them.
  Bytes TextAt(size_t i) const {
    const size_t stop = std::min<size_t>(items[i], operand.size());
    const size_t start = std::min<size_t>(i == 0 ? 0 : items[i - 1], stop);
    return {operand.data() + start, stop - start};
  }
  uint64_t OrdinalAt(size_t i) const {
    return OrdinalFromBits(domain, Load<uint64_t>(items + 2 * i));
  }
};

// A value that each row has.
struct Column {
  enum Kind : uint8_t {
    // These three are read from the record.
    kPath,  // For an index or for unnest, it may give a list.
    kLength,
    kWholeValue,
    kConstant,
    kCall,
    kCondition,  // 1 where it holds, and otherwise 0.
    kJoined,
    kJoinedRecord,  // As it is stored.
    kItem,
    kItemValue,
    kOfGroup,
    kScore,  // Of the search.
  };

  Kind kind = kPath;
  Domain domain = Domain::kUnsigned;
  bool per_item = false;  // Whether it depends on an unnested item.
  bool is_constant = false;
  uint32_t depth = 0;  // Of the columns that it is made from.
  Bytes words;         // A column that a program names twice is read once.
  uint32_t node = 0;   // The first of a path or a condition.
  uint32_t join = 0;
  uint32_t inner = 0;  // A column of the join's program, or of the items'.
  Value constant{};
  Call call;
  std::vector<uint32_t> operands;
};

// These two name a column by its number.
struct SortColumn {
  uint32_t column;
  bool descending;
};

struct MeasureColumn {
  uint32_t column;
  Measure measure;
  double fraction;  // Of a percentile.
};

class Program;

constexpr size_t kMaxWordFields = 16;

struct Join {
  uint32_t handle;  // Of its database.
  KeyForm form;
  std::vector<KeyPart> parts;
  std::vector<uint32_t> on;          // A column for each part.
  std::unique_ptr<Program> program;  // What is read from the joined records.
};

struct Unnest {
  uint32_t list;                     // A column.
  std::unique_ptr<Program> program;  // What is read from the items, if they are messages.
  uint32_t condition;
};

struct Search {
  bool needs_one;  // Whether a record matches with any of the phrases, and not only with all.
  std::vector<Phrase> phrases;
  std::vector<double> weights;
  std::unique_ptr<Program> fields;
};

struct GroupQuery {
  size_t offset;
  size_t limit;
  // Its columns are a group's key, its count, and its measures.
  std::unique_ptr<Program> program;
};

class Program {
 public:
  static constexpr uint32_t kNoCondition = UINT32_MAX;

  // The words of the program that starts an array.
  static size_t SizeOf(const uint32_t* words, size_t available);

  // The words must outlive their use. Refuses any that are no program.
  void Parse(const uint32_t* words, size_t available);

  // Whether the two take the same bytes for a record, and read them in the same format.
  bool ReadsRecordsAs(const Program& other) const {
    if (content != other.content) return false;
    const bool both = dictionary && other.dictionary;
    return (both && dictionary->data() == other.dictionary->data()) ||
           dictionary == other.dictionary;
  }

  const Node* where() const { return condition == kNoCondition ? nullptr : &nodes[condition]; }
  const Node* After(const Node& node) const { return nodes.data() + node.end; }
  const Node* PathOf(uint32_t column) const { return &nodes[columns[column].node]; }

  // Whether one of its steps and one of another program's read the same from every record.
  bool ReadsAlike(const Node& step, const Program& other, const Node& other_step) const {
    if (step.op != other_step.op || fields[step.field] != other.fields[other_step.field])
      return false;
    return step.op != Op::kAtKey ||
           (fields[step.field + 1] == other.fields[other_step.field + 1] &&
            step.least == other_step.least && step.operand == other_step.operand);
  }

  Content content = Content::kMessage;
  std::optional<Bytes> dictionary;  // If values may be compressed.
  uint32_t condition = kNoCondition;
  std::vector<Node> nodes;
  std::vector<Bytes> fields;  // Their descriptions.
  std::unique_ptr<FieldLayout> layout;
  std::vector<Column> columns;
  std::vector<SortColumn> sorts;
  std::vector<uint32_t> groups;
  std::vector<MeasureColumn> measures;
  std::vector<uint32_t> keys;    // An index's fields.
  std::vector<uint32_t> stored;  // Other columns that an index holds.
  bool keys_ignore_case = false;
  std::vector<std::vector<uint32_t>> word_fields;  // The columns of each.
  std::vector<uint32_t> selected;
  std::vector<Join> joins;
  std::optional<Unnest> unnest;
  std::optional<GroupQuery> group_query;
  std::optional<Search> search;
  Bytes after;  // A position, unless it is empty.
  size_t offset = 0;
  size_t max_memory = 0;  // 0 for the default.
  const Fold* folds = nullptr;
  size_t fold_count = 0;
};

}  // namespace lmview

#endif
