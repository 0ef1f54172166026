// Protobuf's wire format, by the same rules as lib/protobuf/wire/wire.ts. Nothing here reads at or
// past the `end` that it is given.
#ifndef LMVIEW_FORMAT_PROTOBUF_WIRE_H_
#define LMVIEW_FORMAT_PROTOBUF_WIRE_H_

#include "format/record_reader.h"

namespace lmview {

using Byte = unsigned char;

enum WireType { kVarint, kFixed64Wire, kLength, kStartGroup, kEndGroup, kFixed32Wire };

// The most messages and groups that may lie within one another, the outermost included.
constexpr int kMaxMessageDepth = 100;

// The fields of one message.
struct Message {
  const Byte* begin;
  const Byte* end;
  int depth;
};

inline Bytes BytesOf(const Byte* begin, const Byte* end) {
  return {reinterpret_cast<const char*>(begin), static_cast<size_t>(end - begin)};
}

inline Message MessageIn(Bytes bytes, int depth) {
  const auto* begin = reinterpret_cast<const Byte*>(bytes.data());
  return {begin, begin + bytes.size(), depth};
}

// Moves past a varint that is known to be whole.
LMVIEW_INLINE uint64_t TakeVarint(const Byte*& at) {
  uint64_t value = *at & 0x7F;
  for (int shift = 7; *at++ >= 0x80; shift += 7)
    value |= static_cast<uint64_t>(*at & 0x7F) << shift;
  return value;
}

// Up to four bytes take no branch on their number, which would be hard to predict.
LMVIEW_INLINE uint64_t VarintAt(const Byte* at, const Byte* end) {
  if (end - at >= 4) {
    const uint32_t word = Load<uint32_t>(at);
    if (const uint32_t stops = ~word & 0x80808080) {
      const uint32_t kept = word & (stops ^ (stops - 1));
      return (kept & 0x7F) | (kept >> 1 & 0x3F80) | (kept >> 2 & 0x1FC000) |
             (kept >> 3 & 0xFE00000);
    }
  }
  return TakeVarint(at);
}

// The content of a length-delimited value that is known to be whole.
LMVIEW_INLINE Bytes ContentAt(const Byte* at) {
  const size_t size = TakeVarint(at);
  return {reinterpret_cast<const char*>(at), size};
}

struct LongTag {
  const Byte* next;
  uint32_t tag;
};

LongTag ReadLongTag(const Byte* at, const Byte* end);
const Byte* SkipAnyValue(const Byte* at, const Byte* end, uint32_t tag, int depth);
// The position of the tag that ends the group whose fields start at `at`.
const Byte* FindGroupEnd(const Byte* at, const Byte* end, uint32_t tag, int depth);

// `at` is before `end`.
LMVIEW_INLINE uint32_t TakeTag(const Byte*& at, const Byte* end) {
  if (static_cast<signed char>(*at) >= 8) return *at++;
  const LongTag read = ReadLongTag(at, end);
  at = read.next;
  return read.tag;
}

// The position after the value at `at`, which has this tag.
LMVIEW_INLINE const Byte* SkipValue(const Byte* at, const Byte* end, uint32_t tag, int depth) {
  const ptrdiff_t left = end - at;
  const unsigned type = tag & 7;
  if (type == kLength) {
    if (left > 0 && *at < 0x80 && *at < left) return at + 1 + *at;
  } else if (type == kVarint) {
    if (left >= 8) {
      const uint64_t stops = ~Load<uint64_t>(at) & 0x8080808080808080;
      if (stops) return at + 1 + LowestBit(stops) / 8;
    } else if (left > 0 && *at < 0x80) {
      return at + 1;
    }
  } else if (type == kFixed64Wire) {
    if (left >= 8) return at + 8;
  } else if (type == kFixed32Wire && left >= 4) {
    return at + 4;
  }
  return SkipAnyValue(at, end, tag, depth);
}

// Calls `visit` with the tag and the value's position of each field from `at` on, while it gives
// true. A value is whole when it is visited. Tells whether it came to the end.
template <typename Visit>
LMVIEW_INLINE bool VisitFields(const Message& message, const Byte* at, Visit visit) {
  while (at < message.end) {
    const uint32_t tag = TakeTag(at, message.end);
    const Byte* value = at;
    at = SkipValue(at, message.end, tag, message.depth);
    if (!visit(tag, value)) return false;
  }
  return true;
}

// The message or group that is the value at `at`, one level down.
Message InnerMessage(const Message& outer, uint32_t tag, const Byte* at);

}  // namespace lmview

#endif
