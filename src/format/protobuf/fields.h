// Reads the fields that a program names, and gives what their getters would.
#ifndef LMVIEW_FORMAT_PROTOBUF_FIELDS_H_
#define LMVIEW_FORMAT_PROTOBUF_FIELDS_H_

#include <vector>

#include "format/protobuf/lockstep.h"

namespace lmview {

// A value that is known to be whole.
LMVIEW_INLINE Value ScalarAt(Scalar scalar, const Byte* at, const Byte* end) {
  const auto number = [](uint64_t bits) { return Value{true, bits, {}}; };
  const auto integer = [](int64_t value) { return Value{true, static_cast<uint64_t>(value), {}}; };
  const auto unzigzag = [](uint64_t bits) {
    return static_cast<int64_t>(bits >> 1 ^ (0 - (bits & 1)));
  };
  switch (scalar) {
    case Scalar::kDouble:
      return number(Load<uint64_t>(at));
    case Scalar::kFloat:
      return ValueOfReal(Load<float>(at));
    case Scalar::kInt32:
      return integer(static_cast<int32_t>(VarintAt(at, end)));
    case Scalar::kInt64:
      return integer(static_cast<int64_t>(VarintAt(at, end)));
    case Scalar::kSint32:
      return integer(unzigzag(static_cast<uint32_t>(VarintAt(at, end))));
    case Scalar::kSint64:
      return integer(unzigzag(VarintAt(at, end)));
    case Scalar::kSfixed32:
      return integer(Load<int32_t>(at));
    case Scalar::kSfixed64:
      return integer(Load<int64_t>(at));
    case Scalar::kUint32:
      return number(static_cast<uint32_t>(VarintAt(at, end)));
    case Scalar::kUint64:
      return number(VarintAt(at, end));
    case Scalar::kFixed32:
      return number(Load<uint32_t>(at));
    case Scalar::kFixed64:
      return number(Load<uint64_t>(at));
    case Scalar::kBool:
      return number(VarintAt(at, end) != 0);
    default:
      return {true, 0, ContentAt(at)};
  }
}

// For a field with rules: whether the value at `at`, which has this tag, sets or clears it.
bool Counts(const WireField& field, uint32_t tag, const Byte* at);

// Where a walk has found one field.
struct Slot {
  uint64_t walk = 0;
  const Byte* first = nullptr;  // The first tag.
  const Byte* last = nullptr;   // The last value.
};

// A message that has been walked.
struct Frame {
  Message message;
  uint64_t walk;  // The slots that this walk has filled carry its number.
  const Slot* slots;
};

class FieldReader {
 public:
  explicit FieldReader(const ProtobufLayout& layout) : layout_(layout) {}

  // The number of the last walk.
  uint64_t walks() const { return walks_; }

  // Walks the message that a node enters. The frame lasts until that node's next one.
  LMVIEW_INLINE Frame Enter(const Node& node, const Message& message) {
    if (nested_slots_.empty()) nested_slots_.resize(layout_.nested_slot_count());
    return Walk(layout_.levels[node.level], message, nested_slots_.data());
  }

  // Checks the message's own fields, and notes where the level's lie. It cannot stop early, since
  // the last value wins.
  LMVIEW_INLINE Frame Walk(const Level& level, const Message& message, Slot* slots) {
    const uint64_t walk = ++walks_;
    for (const Byte* at = message.begin; at < message.end;) {
      const Byte* const start = at;
      const uint32_t tag = TakeTag(at, message.end);
      if (const uint32_t number = level.SlotOf(tag)) {
        Slot& slot = slots[number];
        slot.first = slot.walk == walk ? slot.first : start;
        slot.walk = walk;
        slot.last = at;
      }
      at = SkipValue(at, message.end, tag, message.depth);
    }
    return {message, walk, slots};
  }

  // The same, for a record that has been walked whole in lockstep.
  LMVIEW_INLINE Frame Adopt(const Lockstep& lockstep, size_t lane, const Message& message,
                            Slot* slots) {
    const uint64_t walk = ++walks_;
    size_t index = 0;
    for (const Lockstep::Step& step : lockstep.named()) {
      const Byte* value = lockstep.ValuesOf(index++)[lane];
      if (!value) continue;
      Slot& slot = slots[step.slot];
      if (slot.walk != walk)
        slot.first = step.repeats ? message.begin : value - 1 - (step.tag >= 0x80);
      slot.walk = walk;
      slot.last = value;
    }
    return {message, walk, slots};
  }

  // A value's bytes last until the next read of that field.
  LMVIEW_INLINE Value Read(const Frame& frame, const WireField& field) {
    if (!field.is_plain()) return ReadWithRules(frame, field);
    const Slot& slot = frame.slots[field.slot];
    if (slot.walk != frame.walk) return field.fallback;
    return ScalarAt(field.scalar, slot.last, frame.message.end);
  }

  size_t HeldBytes() const;

  // Finds a single message field, joining its parts. False if it is unset.
  bool Open(const Frame& frame, const WireField& field, Message& inner);

  // Calls `visit` with the position of each of a list's values while it gives true, and tells
  // whether it came to the end. A bad packed run throws before any value is visited.
  template <typename Visit>
  bool VisitItems(const Frame& frame, const WireField& field, Visit visit) {
    const Slot slot = frame.slots[field.slot];
    if (slot.walk != frame.walk) return true;
    const uint32_t packed_tag = CheckPackedRuns(frame, field, slot);
    bool stopped = false;
    VisitFields(frame.message, slot.first, [&](uint32_t tag, const Byte* at) {
      if (tag == field.tag) {
        stopped = !visit(at);
      } else if (tag == packed_tag) {
        const Message run = MessageIn(ContentAt(at), 0);
        for (const Byte* item = run.begin; item < run.end && !stopped;) {
          stopped = !visit(item);
          item = SkipValue(item, run.end, field.tag, 0);
        }
      }
      return !stopped && at < slot.last;
    });
    return !stopped;
  }

  // The item of a list of values that VisitItems has found at `at`.
  Value ItemAt(const Frame& frame, const WireField& field, const Byte* at) {
    if (field.box == Box::kNone) return ScalarAt(field.scalar, at, frame.message.end);
    return Unbox(field, InnerMessage(frame.message, field.tag, at));
  }

 private:
  Slot Resolve(const Frame& frame, const WireField& field) const;
  Value ReadWithRules(const Frame& frame, const WireField& field);
  Value Unbox(const WireField& field, const Message& box);
  // Gives the tag of the field's packed runs, or 0 if it can have none.
  static uint32_t CheckPackedRuns(const Frame& frame, const WireField& field, const Slot& slot);

  const ProtobufLayout& layout_;
  std::vector<Slot> nested_slots_;
  uint64_t walks_ = 0;
  std::vector<Buffer>
      joined_;  // For messages that come in parts: one for each slot of either kind.
  char timestamp_[12];
};

}  // namespace lmview

#endif
