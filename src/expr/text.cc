#include "expr/text.h"

namespace lmview {

uint32_t TakeCharacter(Bytes text, size_t& at, bool allow_surrogates) {
  const unsigned lead = static_cast<unsigned char>(text[at++]);
  if (lead < 0x80) return lead;
  if (lead < 0xC2 || lead > 0xF4) return kBrokenCharacter;
  const int size = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  // The second byte's range rules out overlong forms, surrogates and values past U+10FFFF.
  unsigned min = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
  unsigned max = lead == 0xED && !allow_surrogates ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
  uint32_t point = lead & (0x7F >> size);
  for (int i = 1; i < size; i++, at++, min = 0x80, max = 0xBF) {
    const unsigned byte = at < text.size() ? static_cast<unsigned char>(text[at]) : 0;
    if (byte < min || byte > max) return kBrokenCharacter;
    point = point << 6 | (byte & 0x3F);
  }
  return point;
}

void PutCharacter(uint32_t point, Buffer& out) {
  const int size = point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
  char* bytes = out.Reserve(4);
  for (int i = size - 1; i > 0; i--, point >>= 6)
    bytes[i] = static_cast<char>(0x80 | (point & 0x3F));
  bytes[0] = static_cast<char>(size == 1 ? point : 0xF00 >> size | point);
  out.Grow(size);
}

Bytes RepairUtf8(Bytes utf8, Buffer& out) {
  size_t at = 0, sound = 0;
  while (at < utf8.size() && TakeCharacter(utf8, at, false) != kBrokenCharacter) sound = at;
  if (sound == utf8.size()) return utf8;
  out.Truncate();
  out.Append(utf8.substr(0, sound));
  for (at = sound; at < utf8.size();) {
    const uint32_t point = TakeCharacter(utf8, at, false);
    PutCharacter(point == kBrokenCharacter ? 0xFFFD : point, out);
  }
  return out.bytes();
}

Bytes CanonicalFromLatin1(Bytes latin1, Buffer& out) {
  if (IsAscii(latin1)) return latin1;
  out.Truncate();
  for (const char byte : latin1) PutCharacter(static_cast<unsigned char>(byte), out);
  return out.bytes();
}

Bytes CanonicalFromUtf16(Bytes utf16, Buffer& out) {
  const size_t units = utf16.size() / 2;
  const auto unit = [&](size_t i) -> uint32_t {
    return i < units ? Load<uint16_t>(utf16.data() + 2 * i) : 0;
  };
  out.Truncate();
  for (size_t i = 0; i < units; i++) {
    uint32_t point = unit(i);
    if (point >> 10 == 0x36 && unit(i + 1) >> 10 == 0x37) {
      point = 0x10000 + ((point & 0x3FF) << 10) + (unit(++i) & 0x3FF);
    }
    PutCharacter(point, out);
  }
  return out.bytes();
}

Bytes SplitPairs(Bytes canonical, Buffer& out) {
  out.Truncate();
  for (size_t at = 0; at < canonical.size();) {
    const uint32_t point = TakeCharacter(canonical, at, true);
    if (point > 0xFFFF) PutCharacter(0xD7C0 + (point >> 10), out);
    PutCharacter(point > 0xFFFF ? 0xDC00 | (point & 0x3FF) : point, out);
  }
  return out.bytes();
}

Bytes FoldCase(Bytes canonical, const Fold* folds, size_t count, Buffer& out) {
  const auto lower = [](unsigned byte) { return byte + (byte - 'A' < 26 ? 32 : 0); };
  out.Truncate();
  if (IsAscii(canonical)) {
    char* folded = out.Reserve(canonical.size());
    for (const char byte : canonical) *folded++ = static_cast<char>(lower(byte));
    out.Grow(canonical.size());
    return out.bytes();
  }
  for (size_t at = 0; at < canonical.size();) {
    const uint32_t point = TakeCharacter(canonical, at, true);
    const auto before = [](const Fold& fold, uint32_t from) { return fold.from < from; };
    const Fold* fold =
        point < 0x80 ? folds + count : std::lower_bound(folds, folds + count, point, before);
    PutCharacter(fold < folds + count && fold->from == point ? fold->to : lower(point), out);
  }
  return out.bytes();
}

}  // namespace lmview
