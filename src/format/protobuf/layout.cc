#include "format/protobuf/layout.h"

#include "format/protobuf/wire.h"

namespace lmview {
namespace {

void Register(Level& level, uint32_t tag, uint32_t slot) {
  if (level.SlotOf(tag) == slot) return;
  Require(level.SlotOf(tag) == 0);
  if (tag < level.near_slots.size()) {
    level.near_slots[tag] = static_cast<uint16_t>(slot);
  } else {
    const auto entry = std::make_pair(tag, slot);
    level.far_slots.insert(std::lower_bound(level.far_slots.begin(), level.far_slots.end(), entry),
                           entry);
  }
}

}  // namespace

WireField TakeWireField(WordReader& in) {
  WireField field{};
  field.tag = in.Take();
  field.scalar = in.TakeEnum(Scalar::kSint64);
  // Those of a group, a message and an enum.
  for (const int unused : {10, 11, 14}) Require(field.scalar != static_cast<Scalar>(unused));
  field.box = in.TakeEnum(Box::kTimestamp);
  field.domain = DomainOf(field.scalar);
  const uint32_t flags = in.Take();
  field.empty_if_missing = flags & kEmptyIfMissing;
  field.fallback = {!(flags & kOptional), in.TakeBits(), in.TakeRun()};
  field.rule_count = in.Take();
  field.rules = reinterpret_cast<const Rule*>(in.TakeWords(uint64_t{field.rule_count} * 3));
  return field;
}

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

uint32_t Level::FarSlotOf(uint32_t tag) const {
  const auto entry =
      std::lower_bound(far_slots.begin(), far_slots.end(), std::make_pair(tag, uint32_t{0}));
  return entry != far_slots.end() && entry->first == tag ? entry->second : 0;
}

void ProtobufLayout::Clear() {
  fields.clear();
  levels.clear();
  record_slots_.assign(1, false);
  nested_slots_.assign(1, false);
}

uint32_t ProtobufLayout::AddLevel() {
  levels.emplace_back();
  return static_cast<uint32_t>(levels.size() - 1);
}

// Every use of a slot must agree on the wire type, or one would read what another has checked.
Domain ProtobufLayout::AddField(WordReader& in, uint32_t level_number, FieldUse use) {
  WireField field = TakeWireField(in);
  const unsigned type = field.tag & 7;
  const bool is_message = use.is_entered || field.box != Box::kNone;
  Require(field.tag >= 8 && (field.scalar == Scalar::kNone) == use.is_entered);
  Require(is_message ? type == kLength || type == kStartGroup : type == WireTypeOf(field.scalar));
  Require(field.box != Box::kTimestamp || field.scalar == Scalar::kBytes);

  Level& level = levels[level_number];
  std::string& slots = level_number == 0 ? record_slots_ : nested_slots_;
  field.slot = level.SlotOf(field.tag);
  if (field.slot == 0) {
    field.slot = static_cast<uint32_t>(slots.size());
    Require(field.slot <= UINT16_MAX);
    slots.push_back(use.is_list);
  }
  Require(slots[field.slot] == use.is_list);
  Register(level, field.tag, field.slot);
  if (use.is_list && !is_message) Register(level, field.tag - type + kLength, field.slot);
  fields.push_back(field);
  return field.domain;
}

}  // namespace lmview
