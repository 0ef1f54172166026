// A query as lib/query/ has compiled it, checked and laid out for the executor.
//
// It comes as 32-bit words. A run is a count of bytes and those bytes, padded to a word.
//
//   program   = size content section*
//   section   = Where condition | Sort descending path | Group path | Measure measure path
//             | Folds count (from to)* | Key steps
//             | Compressed 0 | Compressed 1 run
//   path      = (Within field)* Read field
//   steps     = (Within field | SomeMessage field)* (Read field | SomeValue field)
//   condition = All condition* End | Any condition* End | Not condition
//     of a message:  Read field condition | Within field condition | SomeValue field condition
//                  | SomeMessage field condition | SomeEntry field field condition
//     of a value:    IsUnset | Number relation bits bits | InNumbers count (bits bits)*
//                  | Text relation form run | InTexts form count end* run
//
// The record format defines `field`. Compressed says that values may be compressed, with the
// default dictionary or another.
//
// Files hold the Key and Compressed sections of their indexes, so what those can have must never
// change.
#ifndef LMVIEW_EXPR_PROGRAM_H_
#define LMVIEW_EXPR_PROGRAM_H_

#include <optional>
#include <vector>

#include "expr/text.h"
#include "expr/value.h"
#include "expr/word_reader.h"

namespace lmview {

// lib/query/program.ts has the same numbers for all of these.

enum class Content { kMessage, kUtf8, kLatin1, kUtf16, kBytes };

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
enum class Measure : uint8_t { kSum, kWideSum, kAverage, kMin, kMax };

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
  uint32_t field;  // A map's key is the next one.
  uint32_t level;  // Of the message that it enters.
  uint64_t least;  // The ordinals that kNumber takes. For kInTexts, the marks of its items.
  uint64_t most;
  Bytes operand;          // For a set of texts, all of them.
  const uint32_t* items;  // A sorted set: two words for each number, or where each text ends.
  uint32_t count;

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

// A value that each row has, or for an index perhaps a list of them.
struct Column {
  uint32_t path;  // Its first node.
  Domain domain;
  Bytes words;  // Of the path. A column that a program names twice is read once.
};

// These two name a column by its number.
struct SortColumn {
  uint32_t column;
  bool descending;
};

struct MeasureColumn {
  uint32_t column;
  Measure measure;
};

class Program {
 public:
  static constexpr uint32_t kNoCondition = UINT32_MAX;

  // The words of the program that starts an array.
  static size_t SizeOf(const uint32_t* words, size_t available);

  // The words must outlive their use. Refuses any that are no program.
  void Parse(const uint32_t* words, size_t available);

  // Whether the two take the same bytes for a record.
  bool DecompressesAs(const Program& other) const {
    const bool both = dictionary && other.dictionary;
    return (both && dictionary->data() == other.dictionary->data()) ||
           dictionary == other.dictionary;
  }

  const Node* where() const { return condition == kNoCondition ? nullptr : &nodes[condition]; }
  const Node* After(const Node& node) const { return nodes.data() + node.end; }
  const Node* PathOf(uint32_t column) const { return &nodes[columns[column].path]; }

  // Whether one of its steps and one of another program's read the same from every record.
  bool ReadsAlike(const Node& step, const Program& other, const Node& other_step) const {
    return step.op == other_step.op && fields[step.field] == other.fields[other_step.field];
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
  std::vector<uint32_t> keys;  // An index's fields.
  const Fold* folds = nullptr;
  size_t fold_count = 0;
};

}  // namespace lmview

#endif
