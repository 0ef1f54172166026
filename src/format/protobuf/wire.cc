#include "format/protobuf/wire.h"

namespace lmview {
namespace {

constexpr char kTooDeep[] = "messages nest more than 100 deep";

const Byte* SkipVarint(const Byte* at, const Byte* end) {
  const ptrdiff_t most = std::min<ptrdiff_t>(end - at, 10);
  for (ptrdiff_t i = 0; i < most; i++) {
    if (at[i] < 0x80) return at + i + 1;
  }
  throw ValueFault{most == 10 ? "a varint has more than 10 bytes" : "a varint is cut short", at};
}

const Byte* SkipBytes(const Byte* at, const Byte* end, uint64_t size) {
  if (size > static_cast<uint64_t>(end - at)) throw ValueFault{"a value is cut short", at};
  return at + size;
}

}  // namespace

LongTag ReadLongTag(const Byte* at, const Byte* end) {
  const Byte* start = at;
  const ptrdiff_t size = SkipVarint(at, end) - at;
  const uint64_t tag = TakeVarint(at);
  if (size > 5 || tag > UINT32_MAX || tag < 8) {
    throw ValueFault{"a field number is out of range", start};
  }
  return {at, static_cast<uint32_t>(tag)};
}

const Byte* FindGroupEnd(const Byte* at, const Byte* end, uint32_t tag, int depth) {
  if (depth >= kMaxMessageDepth) throw ValueFault{kTooDeep, at};
  while (at < end) {
    const Byte* field = at;
    const uint32_t inner = TakeTag(at, end);
    if (inner == tag + 1) return field;
    at = SkipAnyValue(at, end, inner, depth + 1);
  }
  throw ValueFault{"a group is not closed", at};
}

const Byte* SkipAnyValue(const Byte* at, const Byte* end, uint32_t tag, int depth) {
  switch (tag & 7) {
    case kVarint:
      return SkipVarint(at, end);
    case kFixed64Wire:
      return SkipBytes(at, end, 8);
    case kFixed32Wire:
      return SkipBytes(at, end, 4);
    case kLength: {
      SkipVarint(at, end);
      const uint64_t size = TakeVarint(at);
      return SkipBytes(at, end, size);
    }
    case kStartGroup:
      return SkipVarint(FindGroupEnd(at, end, tag, depth), end);
    case kEndGroup:
      throw ValueFault{"a group ends that was not begun", at};
    default:
      throw ValueFault{"there is no such wire type", at};
  }
}

Message InnerMessage(const Message& outer, uint32_t tag, const Byte* at) {
  if (outer.depth >= kMaxMessageDepth) throw ValueFault{kTooDeep, at};
  if ((tag & 7) != kStartGroup) return MessageIn(ContentAt(at), outer.depth + 1);
  return {at, FindGroupEnd(at, outer.end, tag, outer.depth), outer.depth + 1};
}

}  // namespace lmview
