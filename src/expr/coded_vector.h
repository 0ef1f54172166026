// A column whose rows have small numbers, or codes, in place of their values.
//
// An operator that knows codes does its work once for each code, and not for each row. Any other
// decodes them into a Vector.
#ifndef LMVIEW_EXPR_CODED_VECTOR_H_
#define LMVIEW_EXPR_CODED_VECTOR_H_

#include <optional>

#include "expr/scale.h"
#include "expr/vector.h"

namespace lmview {

// What codes stand for: the entries of a list, or the steps of a scale.
struct Dictionary {
  // An id that no other dictionary has.
  static uint64_t NewId();

  // A value's bytes lie in an entry, or in `scratch`.
  Value ValueOf(uint64_t code, Scale::Scratch& scratch) const;
  // Sets `out` to the values of the codes from `first` on.
  void List(uint64_t first, size_t count, Vector& out) const;
  // For a scale of whole numbers that are all within 2^51 of 0: how far the furthest is. Doubles
  // hold such numbers exactly, and those of a whole batch add up within 64 bits.
  std::optional<uint64_t> LargestIfSmall() const;
  bool IsAllUnset() const {
    return last_code == 0 && !grows && (entries ? !entries->is_set()[0] : has_unset);
  }
  // Whether work on each of its values may cost less than on the rows, of which a batch has
  // selected so many. A dictionary serves several batches.
  bool IsSmallFor(size_t rows) const { return last_code < 8 * rows && last_code < 1 << 16; }

  // On a scale: the first code of a set value for which `holds` does. It must hold for all later
  // ones too.
  template <typename Holds>
  std::optional<uint64_t> FirstCode(Holds holds) const {
    Scale::Scratch scratch;
    uint64_t low = has_unset, high = last_code;
    if (low > high || !holds(ValueOf(high, scratch))) return {};
    while (low < high) {
      const uint64_t middle = low + (high - low) / 2;
      holds(ValueOf(middle, scratch)) ? void(high = middle) : void(low = middle + 1);
    }
    return low;
  }

  uint64_t id = 0;  // Whatever has been worked out for a code stays true under the same id.
  Domain domain = Domain::kUnsigned;
  uint64_t last_code = 0;
  bool has_unset = false;  // If so, code 0 is unset. A computed entry may be so too.
  // Entries are still being added. Only those of the selected rows are sure to be there.
  bool grows = false;
  const Vector* entries = nullptr;  // Null for a scale.
  Bytes text;                       // All the entries' bytes, if they lie end to end.
  Scale scale;
};

// Gives the code of a row.
template <typename Code>
struct CodeArray {
  using Type = Code;
  LMVIEW_INLINE Code operator[](size_t row) const { return Load<Code>(data + row * sizeof(Code)); }

  const char* data;
};

// Each row of the batch has a code that can be read, but only those of the selected rows are sure
// to be in the dictionary.
struct CodedVector {
  // Calls `use` with a CodeArray, so that each width has a loop of its own.
  template <typename Use>
  LMVIEW_INLINE auto WithCodes(Use use) const {
    if (width == 1) return use(CodeArray<uint8_t>{data});
    if (width == 2) return use(CodeArray<uint16_t>{data});
    if (width == 4) return use(CodeArray<uint32_t>{data});
    return use(CodeArray<uint64_t>{data});
  }

  uint64_t CodeAt(size_t row) const {
    return WithCodes([row](auto codes) -> uint64_t { return codes[row]; });
  }

  // Sets these rows of `out`, which has been reset.
  void Decode(const Selection& rows, Vector& out) const;

  const Dictionary* dictionary = nullptr;
  const char* data = nullptr;
  unsigned width = 1;  // Of a code, in bytes.
};

}  // namespace lmview

#endif
