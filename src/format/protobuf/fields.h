// Reads the fields that a program names, and gives what their getters would.
#ifndef LMVIEW_FORMAT_PROTOBUF_FIELDS_H_
#define LMVIEW_FORMAT_PROTOBUF_FIELDS_H_

#include <vector>

#include "format/protobuf/lockstep.h"

namespace lmview {

// A value that is known to be whole.
LMVIEW_INLINE Value ScalarAt(Scalar scalar, const Byte* at, const Byte* end) {
  const auto number = [](uint64_t ordinal) { return Value{true, ordinal, {}}; };
  const auto integer = [](int64_t value) {
    return Value{true, static_cast<uint64_t>(value) ^ kSignBit, {}};
  };
  const auto unzigzag = [](uint64_t bits) {
    return static_cast<int64_t>(bits >> 1 ^ (0 - (bits & 1)));
  };
  switch (scalar) {
    case Scalar::kDouble:
      return number(OrdinalOf(Load<double>(at)));
    case Scalar::kFloat:
      return number(OrdinalOf(Load<float>(at)));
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

// A message that has been walked.
struct Frame {
  Message message;
  uint64_t walk;  // The slots that this walk has filled carry its number.
};

class FieldReader {
 public:
  explicit FieldReader(const Program& program) : slots_(program.slot_count) {}

  // Checks the message's own fields, and notes where the level's lie. It cannot stop early, since
  // the last value wins.
  LMVIEW_INLINE Frame Walk(const Level& level, const Message& message) {
    const uint64_t walk = ++walks_;
    Slot* const slots = slots_.data();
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
    return {message, walk};
  }

  // The same, for a record that has been walked whole in lockstep.
  LMVIEW_INLINE Frame Adopt(const Lockstep& lockstep, size_t lane, const Message& message) {
    const uint64_t walk = ++walks_;
    size_t index = 0;
    for (const Lockstep::Step& step : lockstep.named()) {
      const Byte* value = lockstep.ValuesOf(index++)[lane];
      if (!value) continue;
      Slot& slot = slots_[step.slot];
      if (slot.walk != walk)
        slot.first = step.repeats ? message.begin : value - 1 - (step.tag >= 0x80);
      slot.walk = walk;
      slot.last = value;
    }
    return {message, walk};
  }

  // A value's bytes last until the next read of that field.
  LMVIEW_INLINE Value Read(const Frame& frame, const Field& field) {
    if (field.rule_count != 0 || field.box != Box::kNone) return ReadWithRules(frame, field);
    const Slot& slot = slots_[field.slot];
    if (slot.walk != frame.walk) return field.fallback;
    return ScalarAt(field.scalar, slot.last, frame.message.end);
  }

  size_t HeldBytes() const;

  // Finds a single message field, joining its parts. False if it is unset.
  bool Open(const Frame& frame, const Field& field, Message& inner);

  // Calls `visit` with the position of each of a list's values while it gives true, and tells
  // whether it came to the end. A bad packed run throws before any value is visited.
  template <typename Visit>
  bool VisitItems(const Frame& frame, const Field& field, Visit visit) {
    const Slot slot = slots_[field.slot];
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
  Value ItemAt(const Frame& frame, const Field& field, const Byte* at) {
    if (field.box == Box::kNone) return ScalarAt(field.scalar, at, frame.message.end);
    return Unbox(field, InnerMessage(frame.message, field.tag, at));
  }

 private:
  struct Slot {
    uint64_t walk = 0;
    const Byte* first = nullptr;  // The first tag.
    const Byte* last = nullptr;   // The last value.
  };

  Slot Resolve(const Frame& frame, const Field& field) const;
  Value ReadWithRules(const Frame& frame, const Field& field);
  Value Unbox(const Field& field, const Message& box);
  // Gives the tag of the field's packed runs, or 0 if it can have none.
  static uint32_t CheckPackedRuns(const Frame& frame, const Field& field, const Slot& slot);

  std::vector<Slot> slots_;
  uint64_t walks_ = 0;
  std::vector<Buffer> joined_;  // By slot, for messages that come in parts.
  char timestamp_[12];
};

}  // namespace lmview

#endif
