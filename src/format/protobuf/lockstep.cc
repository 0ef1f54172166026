#include "format/protobuf/lockstep.h"

#include <type_traits>
#include <utility>

namespace lmview {
namespace {

constexpr size_t kMaxSteps = 48;
constexpr uint32_t kMaxTag = 0x3FFF;  // Of two bytes.
constexpr unsigned kBatchesToLearn = 8;
constexpr unsigned kBatchesOfRest = 256;

LMVIEW_INLINE const Byte* BytesAt(uintptr_t at) { return reinterpret_cast<const Byte*>(at); }

// Moves past one field if it has this tag, and gives where its value lies, or 0. It takes any tag
// and any size.
uintptr_t TakeAnyField(uintptr_t& at, uintptr_t end, uint32_t tag) {
  const size_t tag_size = tag < 0x80 ? 1 : 2;
  if (at + tag_size >= end) return 0;
  const Byte* bytes = BytesAt(at);
  if (tag < 0x80 ? bytes[0] != tag : bytes[0] != ((tag & 0x7F) | 0x80) || bytes[1] != tag >> 7)
    return 0;
  const uintptr_t value = at + tag_size;
  const size_t left = end - value, most = std::min<size_t>(left, 10);
  const unsigned type = tag & 7;
  size_t size = type == kFixed64Wire ? 8 : 4;
  if (type == kVarint || type == kLength) {
    bytes += tag_size;
    for (size = 0; size < most && bytes[size] >= 0x80;) size++;
    if (size++ == most) return 0;
    if (type == kLength) size += std::min<uint64_t>(TakeVarint(bytes), left);
  }
  at = value + size;
  return value;
}

// The same for a tag of one byte and a short value, with no branch on whether the field is there.
template <unsigned kType>
LMVIEW_INLINE uintptr_t TakeShortField(uintptr_t& at, uintptr_t end, uint32_t tag) {
  const uintptr_t start = at;
  uintptr_t next = start + (kType == kFixed64Wire ? 9 : 5);
  uint32_t found;
  if constexpr (kType == kLength) {
    if (start + 2 > end) return 0;
    const uint32_t head = Load<uint16_t>(BytesAt(start));
    found = head & 0x80FF;
    next = start + 2 + (head >> 8);
  } else if constexpr (kType == kVarint) {
    // Near the end it loads the record's last word. The zeros that it shifts in lead past the end.
    if (start >= end) return 0;
    const uint64_t word = start + 8 <= end
                              ? Load<uint64_t>(BytesAt(start))
                              : Load<uint64_t>(BytesAt(end - 8)) >> 8 * (start + 8 - end);
    const uint64_t stops = ~word & 0x8080808080808000;
    if (stops == 0) return TakeAnyField(at, end, tag);
    found = word & 0xFF;
    next = start + 1 + LowestBit(stops) / 8;
  } else {
    if (start >= end) return 0;
    found = *BytesAt(start);
  }
  at = Choose(found == tag, next, start);
  return (start + 1) & (0 - uintptr_t{found == tag});
}

}  // namespace

template <typename TakeField>
void Lockstep::Take(size_t lanes, uint32_t tag, const Byte** values, TakeField take) {
  const auto run = [&](auto note) {
    LMVIEW_UNROLL
    for (size_t lane = 0; lane < lanes; lane++) {
      uintptr_t at = at_[lane];
      note(lane, take(at, end_[lane], tag));
      at_[lane] = at;
    }
  };
  if (!values) return run([](size_t, uintptr_t) {});
  run([values](size_t lane, uintptr_t value) { values[lane] = BytesAt(value); });
}

bool Lockstep::Walk(size_t lanes) {
  if (std::exchange(learnt_, false)) {
    named_.clear();
    for (const Step& step : steps_) {
      if (step.slot) named_.push_back(step);
    }
    values_.resize(named_.size() * kMaxRecords);
  }
  const Byte** next_values = values_.data();
  for (const Step& step : steps_) {
    const Byte** values =
        step.slot ? std::exchange(next_values, next_values + kMaxRecords) : nullptr;
    const auto take_short = [&](auto type) {
      Take(lanes, step.tag, values, [](uintptr_t& at, uintptr_t end, uint32_t tag) {
        return TakeShortField<decltype(type)::value>(at, end, tag);
      });
    };
    const unsigned type = step.tag & 7;
    if (step.repeats && type == kLength && !step.is_long && step.tag < 0x80) {
      Take(lanes, step.tag, values, [](uintptr_t& at, uintptr_t end, uint32_t tag) {
        uintptr_t last = 0;
        while (const uintptr_t next = TakeShortField<kLength>(at, end, tag)) last = next;
        return last;
      });
    } else if (step.repeats || step.is_long || step.tag >= 0x80) {
      Take(lanes, step.tag, values,
           [repeats = step.repeats](uintptr_t& at, uintptr_t end, uint32_t tag) {
             uintptr_t last = TakeAnyField(at, end, tag);
             while (const uintptr_t next = repeats && last ? TakeAnyField(at, end, tag) : 0)
               last = next;
             return last;
           });
    } else if (type == kLength) {
      take_short(std::integral_constant<unsigned, kLength>());
    } else if (type == kVarint) {
      take_short(std::integral_constant<unsigned, kVarint>());
    } else if (type == kFixed64Wire) {
      take_short(std::integral_constant<unsigned, kFixed64Wire>());
    } else {
      take_short(std::integral_constant<unsigned, kFixed32Wire>());
    }
  }
  size_t whole = lanes;
  if (std::memcmp(at_, end_, lanes * sizeof *at_) != 0) {
    for (size_t lane = 0; lane < lanes; lane++) whole -= !IsWhole(lane);
  }
  // A step costs about half of what a field does in a walk over one record.
  const bool pays = 2 * whole > lanes && steps_.size() <= 2 * most_fields_;
  poor_batches_ = pays ? 0 : poor_batches_ + 1;
  if (poor_batches_ >= kBatchesToLearn) rest_ = kBatchesOfRest;
  return whole == lanes;
}

void Lockstep::Learn(const Message& record) {
  size_t next = 0, fields = 0;
  VisitFields(record, record.begin, [&](uint32_t tag, const Byte* value) {
    const auto has_tag = [tag](const Step& step) { return step.tag == tag; };
    auto step = std::find_if(steps_.begin(), steps_.end(), has_tag);
    if (step == steps_.end()) {
      if (steps_.size() == kMaxSteps || tag > kMaxTag || (tag & 7) == kStartGroup) return false;
      // Among those that this record lacks, it goes by its number, as encoders do.
      for (step = steps_.begin() + next; step != steps_.end() && step->tag < tag;) ++step;
      step = steps_.insert(step, {tag, level_.SlotOf(tag), false, false});
    }
    const size_t index = step - steps_.begin();
    step->is_long |= (tag & 7) == kLength && *value >= 0x80;
    step->repeats |= index + 1 == next;
    fields += index + 1 > next;
    return index + 1 >= std::exchange(next, index + 1);
  });
  most_fields_ = std::max(most_fields_, fields);
  learnt_ = true;
}

}  // namespace lmview
