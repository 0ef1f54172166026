// The functions of text and bytes.
#include "expr/compute/unicode.h"
#include "expr/functions.h"

namespace lmview {
namespace {

// In UTF-16 units, as JS counts: one for each character's first byte, and two past U+FFFF.
uint64_t LengthOf(Bytes canonical) {
  uint64_t units = 0;
  for (const unsigned char byte : canonical) units += ((byte & 0xC0) != 0x80) + (byte >= 0xF0);
  return units;
}

}  // namespace

void ComputeFromText(const Call& call, const Vector& a, const Selection& rows, Vector& out) {
  Buffer canonical, folded;
  for (const size_t row : rows) {
    const Value value = a[row];
    if (!value.is_set) {
      out.Set(row, {});
    } else if (call.function == Function::kFold) {
      const Bytes text = FoldText(CanonicalAt(a, row, canonical).bytes, folded);
      out.Set(row, {true, 0, text.data() == value.bytes.data() ? text : out.arena().Copy(text)});
    } else {
      const bool counts_bytes =
          call.function == Function::kByteLength || !IsText(a.domain()) || IsAscii(value.bytes);
      out.Set(row,
              {true,
               counts_bytes ? value.bytes.size() : LengthOf(CanonicalAt(a, row, canonical).bytes),
               {}});
    }
  }
}

}  // namespace lmview
