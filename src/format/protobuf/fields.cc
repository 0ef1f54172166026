#include "format/protobuf/fields.h"

namespace lmview {

bool Counts(const WireField& field, uint32_t tag, const Byte* at) {
  const auto number = static_cast<int32_t>((tag & 7) == kVarint ? TakeVarint(at) : 0);
  const Rule* const end = field.rules + field.rule_count;
  const Rule* rule = std::partition_point(field.rules, end, [&](const Rule& each) {
    return each.tag < tag || (each.tag == tag && each.most < number);
  });
  return rule != end && rule->tag == tag && rule->least <= number;
}

// The occurrences of a field that count. `last` is null if none does.
Slot FieldReader::Resolve(const Frame& frame, const WireField& field) const {
  const Slot& noted = frame.slots[field.slot];
  if (noted.walk != frame.walk) return {};
  if (field.rule_count == 0) return noted;
  Slot kept;
  const Byte* start = noted.first;
  VisitFields(frame.message, noted.first, [&](uint32_t tag, const Byte* at) {
    if (Counts(field, tag, at)) {
      kept = tag == field.tag ? Slot{frame.walk, kept.last ? kept.first : start, at} : Slot{};
    }
    start = SkipValue(at, frame.message.end, tag, frame.message.depth);
    return true;
  });
  return kept;
}

size_t FieldReader::HeldBytes() const {
  size_t held = 0;
  for (const Buffer& buffer : joined_) held += buffer.capacity();
  return held;
}

bool FieldReader::Open(const Frame& frame, const WireField& field, Message& inner) {
  const Message& outer = frame.message;
  const Slot slot = Resolve(frame, field);
  if (!slot.last) {
    inner = {outer.begin, outer.begin, outer.depth + 1};
    return field.empty_if_missing;
  }
  inner = InnerMessage(outer, field.tag, slot.last);
  const Byte* first_value = slot.first;
  TakeVarint(first_value);
  if (first_value == slot.last) return true;

  // A message that comes in parts means the same as their concatenation. It is rare, so we copy.
  joined_.resize(layout_.record_slot_count() + layout_.nested_slot_count());
  const bool is_nested = frame.slots == nested_slots_.data();
  Buffer& joined = joined_[field.slot + (is_nested ? layout_.record_slot_count() : 0)];
  joined.Truncate();
  VisitFields(outer, slot.first, [&](uint32_t tag, const Byte* at) {
    if (tag == field.tag) {
      // Each must be whole by itself: no field may run on into the next part.
      const Message part = InnerMessage(outer, tag, at);
      VisitFields(part, part.begin, [](uint32_t, const Byte*) { return true; });
      joined.Append(BytesOf(part.begin, part.end));
    }
    return at < slot.last;
  });
  inner = MessageIn(joined.bytes(), inner.depth);
  return true;
}

Value FieldReader::ReadWithRules(const Frame& frame, const WireField& field) {
  if (field.box != Box::kNone) {
    Message box;
    return Open(frame, field, box) ? Unbox(field, box) : Value{};
  }
  const Byte* at = Resolve(frame, field).last;
  return at ? ScalarAt(field.scalar, at, frame.message.end) : field.fallback;
}

// A Timestamp becomes twelve bytes that sort by its seconds and then its nanoseconds.
Value FieldReader::Unbox(const WireField& field, const Message& box) {
  const bool is_wrapper = field.box == Box::kWrapper;
  const Scalar first_type = is_wrapper ? field.scalar : Scalar::kInt64;
  Value first{true, 0, {}};
  uint32_t nanos = 0;
  VisitFields(box, box.begin, [&](uint32_t tag, const Byte* at) {
    if (tag == 8 + WireTypeOf(first_type)) first = ScalarAt(first_type, at, box.end);
    if (tag == 16 + kVarint) nanos = static_cast<uint32_t>(TakeVarint(at));
    return true;
  });
  if (is_wrapper) return first;
  const uint64_t words[] = {SwapBytes(first.bits ^ kSignBit),
                            SwapBytes(uint64_t{nanos} << 32 ^ kSignBit)};
  std::memcpy(timestamp_, words, sizeof timestamp_);
  return {true, 0, {timestamp_, sizeof timestamp_}};
}

uint32_t FieldReader::CheckPackedRuns(const Frame& frame, const WireField& field,
                                      const Slot& slot) {
  const unsigned type = field.tag & 7;
  if (type == kLength || type == kStartGroup) return 0;
  const uint32_t packed_tag = field.tag - type + kLength;
  VisitFields(frame.message, slot.first, [&](uint32_t tag, const Byte* at) {
    if (tag == packed_tag) {
      const Message run = MessageIn(ContentAt(at), 0);
      for (const Byte* item = run.begin; item < run.end;)
        item = SkipValue(item, run.end, field.tag, 0);
    }
    return at < slot.last;
  });
  return packed_tag;
}

}  // namespace lmview
