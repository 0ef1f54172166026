// A program's fields, as Protobuf has them. In a program's words, each is described so:
//
//   field = tag scalar box flags bits bits run count (tag least most)*
//
// It ends with its default, as a number and as bytes, and its rules. Files hold such descriptions
// for their indexes, so their meaning must never change.
#ifndef LMVIEW_FORMAT_PROTOBUF_LAYOUT_H_
#define LMVIEW_FORMAT_PROTOBUF_LAYOUT_H_

#include <array>

#include "expr/program.h"

namespace lmview {

// lib/query/protobuf-fields.ts and lib/schema/schema.ts have the same numbers for these three.

// A message that is read as one value.
enum class Box : uint8_t { kNone, kWrapper, kTimestamp };

enum FieldFlag { kOptional = 1, kEmptyIfMissing = 2 };

// Of a step of an edit. lib/query/update/protobuf.ts has the same numbers.
enum StepFlag { kIsList = 1, kHasKey = 2, kDropsZero = 4, kHasRequired = 8 };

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

constexpr Domain DomainOf(Scalar scalar) {
  switch (scalar) {
    case Scalar::kDouble:
    case Scalar::kFloat:
      return Domain::kDouble;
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
    default:
      return Domain::kSigned;
  }
}

// Which occurrences of a tag count, by the low 32 bits of a varint, or 0. One that counts sets the
// field if it has the field's own tag, and otherwise is another member of its oneof, and clears it.
struct Rule {
  uint32_t tag;
  int32_t least;
  int32_t most;
};

struct WireField {
  // Whether its value is simply the last occurrence of its tag.
  bool is_plain() const { return rule_count == 0 && box == Box::kNone; }

  uint32_t tag;
  uint32_t slot;  // Where a walk notes its place.
  Scalar scalar;
  Box box;
  Domain domain;
  bool empty_if_missing;
  Value fallback;     // What it reads as when the record lacks it.
  const Rule* rules;  // Sorted. With none, every occurrence counts and nothing clears it.
  uint32_t rule_count;
};

// Takes one description. It gives the field no slot.
WireField TakeWireField(WordReader& in);

// The fields that the walk over one message has to note.
struct Level {
  uint32_t SlotOf(uint32_t tag) const {
    return tag < near_slots.size() ? near_slots[tag] : FarSlotOf(tag);
  }
  uint32_t FarSlotOf(uint32_t tag) const;

  std::array<uint16_t, 128> near_slots{};                // The slot for each tag of one byte, or 0.
  std::vector<std::pair<uint32_t, uint32_t>> far_slots;  // Sorted.
};

class ProtobufLayout final : public FieldLayout {
 public:
  void Clear() override;
  uint32_t AddLevel() override;
  Domain AddField(WordReader& in, uint32_t level, FieldUse use) override;
  bool CanFault(uint32_t field) const override { return fields[field].box != Box::kNone; }

  const WireField& FieldOf(const Node& node) const { return fields[node.field]; }

  std::vector<WireField> fields;
  std::vector<Level> levels;  // The record's own is the first.
  // The record's own slots are numbered apart from the others, since each row of a batch has a set.
  // Slot 0 is no field's.
  size_t record_slot_count() const { return record_slots_.size(); }
  size_t nested_slot_count() const { return nested_slots_.size(); }

 private:
  // Whether each slot is a list's. A string keeps a few without allocating.
  std::string record_slots_;
  std::string nested_slots_;
};

}  // namespace lmview

#endif
