// Stored text in the forms that comparing its bytes needs. Each function gives its input where that
// serves, and otherwise bytes in `out`.
//
// Canonical text is UTF-8 with U+FFFD for each broken sequence, as Node decodes it. Only text that
// was UTF-16 can have a lone surrogate, which takes three bytes like its neighbours.
#ifndef LMVIEW_EXPR_TEXT_H_
#define LMVIEW_EXPR_TEXT_H_

#include "base/bytes.h"

namespace lmview {

constexpr uint32_t kBrokenCharacter = UINT32_MAX;

// Moves past one character, or past the longest start of one, for which it gives kBrokenCharacter.
uint32_t TakeCharacter(Bytes text, size_t& at, bool allow_surrogates);
void PutCharacter(uint32_t point, Buffer& out);

Bytes RepairUtf8(Bytes utf8, Buffer& out);

LMVIEW_INLINE bool IsAscii(Bytes text) {
  const char* at = text.data();
  const size_t size = text.size();
  uint64_t bits = 0;
  if (size >= 8) {
    for (size_t i = 0; i + 8 < size; i += 8) bits |= Load<uint64_t>(at + i);
    bits |= Load<uint64_t>(at + size - 8);
  } else if (size >= 4) {
    bits = Load<uint32_t>(at) | Load<uint32_t>(at + size - 4);
  } else if (size > 0) {
    bits = static_cast<unsigned char>(at[0] | at[size / 2] | at[size - 1]);
  }
  return (bits & 0x8080808080808080) == 0;
}

inline Bytes CanonicalFromUtf8(Bytes utf8, Buffer& out) {
  return IsAscii(utf8) ? utf8 : RepairUtf8(utf8, out);
}

// Whether it has no broken sequence, and no surrogate.
inline bool IsUtf8(Bytes text) {
  if (IsAscii(text)) return true;
  for (size_t at = 0; at < text.size();) {
    if (TakeCharacter(text, at, false) == kBrokenCharacter) return false;
  }
  return true;
}

Bytes CanonicalFromLatin1(Bytes latin1, Buffer& out);
Bytes CanonicalFromUtf16(Bytes utf16, Buffer& out);

// Gives each half of a surrogate pair three bytes of its own, so that a needle can match one.
Bytes SplitPairs(Bytes canonical, Buffer& out);

// A character and the one that stands for all its cases.
struct Fold {
  uint32_t from;
  uint32_t to;
};

// Lowers ASCII, and maps other characters by `folds`, which is sorted.
Bytes FoldCase(Bytes canonical, const Fold* folds, size_t count, Buffer& out);

}  // namespace lmview

#endif
