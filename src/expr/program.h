// A query as lib/query/ has compiled it, checked and laid out for the evaluator.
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
//   field     = tag scalar box flags bits bits run count (tag least most)*
//
// A field ends with its default, as a number and as bytes, and its rules. Compressed says that
// values may be compressed, with the default dictionary or another.
//
// Files hold the Key and Compressed sections of their indexes, so what those can have must never
// change.
#ifndef LMVIEW_EXPR_PROGRAM_H_
#define LMVIEW_EXPR_PROGRAM_H_

#include <array>
#include <optional>
#include <vector>

#include "expr/text.h"
#include "expr/value.h"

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

// A message that is read as one value.
enum class Box : uint8_t { kNone, kWrapper, kTimestamp };

enum FieldFlag { kOptional = 1, kEmptyIfMissing = 2 };

enum class Measure : uint8_t { kSum, kMin, kMax };

// descriptor.proto's numbers.
enum class Scalar : uint8_t {
  kNone = 0,
  kDouble = 1,
  kFloat = 2,
  kInt64 = 3,
  kUint64 = 4,
  kInt32 = 5,
  kFixed64 = 6,
  kFixed32 = 7,
  kBool = 8,
  kString = 9,
  kBytes = 12,
  kUint32 = 13,
  kSfixed32 = 15,
  kSfixed64 = 16,
  kSint32 = 17,
  kSint64 = 18,
};

unsigned WireTypeOf(Scalar scalar);

// Which occurrences of a tag count, by the low 32 bits of a varint, or 0. One that counts sets the
// field if it has the field's own tag, and otherwise is another member of its oneof, and clears it.
struct Rule {
  uint32_t tag;
  int32_t least;
  int32_t most;
};

struct Field {
  uint32_t tag;
  uint32_t slot;
  Scalar scalar;
  Box box;
  Domain domain;
  bool empty_if_missing;
  Value fallback;     // What it reads as when the record lacks it.
  const Rule* rules;  // Sorted. With none, every occurrence counts and nothing clears it.
  uint32_t rule_count;
};

// Whether the two read the same from every record.
bool ReadAlike(const Field& a, const Field& b);

// The fields that the walk over one message has to note.
struct Level {
  uint32_t SlotOf(uint32_t tag) const {
    return tag < near_slots.size() ? near_slots[tag] : FarSlotOf(tag);
  }
  uint32_t FarSlotOf(uint32_t tag) const;

  std::array<uint16_t, 128> near_slots{};                // The slot for each tag of one byte, or 0.
  std::vector<std::pair<uint32_t, uint32_t>> far_slots;  // Sorted.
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

// A value to sort, group or measure by.
struct Column {
  uint32_t path;  // Its first node.
  Domain domain;  // Never kUtf8: the evaluator makes such text canonical.
  bool descending;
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

  Content content = Content::kMessage;
  std::optional<Bytes> dictionary;  // If values may be compressed.
  uint32_t condition = kNoCondition;
  std::vector<Node> nodes;
  std::vector<Field> fields;
  std::vector<Level> levels;  // The record's own is the first.
  uint32_t slot_count = 1;
  std::vector<Column> sorts;
  std::vector<Column> groups;
  std::vector<Column> measures;
  std::vector<Column> keys;  // An index's fields.
  const Fold* folds = nullptr;
  size_t fold_count = 0;
};

}  // namespace lmview

#endif
