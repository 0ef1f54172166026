// One column's values in a batch.
#ifndef LMVIEW_EXPR_VECTOR_H_
#define LMVIEW_EXPR_VECTOR_H_

#include <vector>

#include "base/arena.h"
#include "expr/selection.h"
#include "expr/text.h"
#include "expr/value.h"

namespace lmview {

// For Vector::Gather, between two batches with the same rows.
struct SamePlace {
  size_t operator[](size_t row) const { return row; }
};

// One value for each row of a batch. Only those of the selected rows mean anything. Bytes lie in
// their record where they can, and otherwise in the vector's arena.
class Vector {
 public:
  void Reset(Domain domain, size_t rows) {
    domain_ = domain;
    arena_.Clear();
    Resize(rows);
  }

  // It keeps the values that it has.
  void Resize(size_t rows) {
    size_ = rows;
    const auto widen = [rows](auto& items) {
      if (items.size() < rows) items.resize(rows);
    };
    widen(is_set_);
    IsNumeric(domain_) ? widen(bits_) : widen(bytes_);
  }

  Domain domain() const { return domain_; }
  size_t size() const { return size_; }
  Arena& arena() { return arena_; }

  // A vector of numbers has no bytes, and one of bytes no bits.
  const uint8_t* is_set() const { return is_set_.data(); }
  const uint64_t* bits() const { return bits_.data(); }
  const Bytes* bytes() const { return bytes_.data(); }
  uint8_t* is_set() { return is_set_.data(); }
  uint64_t* bits() { return bits_.data(); }
  Bytes* bytes() { return bytes_.data(); }

  LMVIEW_INLINE Value operator[](size_t row) const {
    const bool is_set = is_set_[row];
    return IsNumeric(domain_) ? Value{is_set, bits_[row], {}} : Value{is_set, 0, bytes_[row]};
  }

  LMVIEW_INLINE void Set(size_t row, const Value& value) {
    IsNumeric(domain_) ? void(bits_[row] = value.bits) : void(bytes_[row] = value.bytes);
    is_set_[row] = value.is_set;
  }

  void SetAll(const Value& value) {
    std::fill_n(is_set(), size_, value.is_set);
    IsNumeric(domain_) ? void(std::fill_n(bits(), size_, value.bits))
                       : void(std::fill_n(bytes(), size_, value.bytes));
  }

  // Sets each of these rows to the value that `other` has at `places[row]`.
  template <typename Places>
  void Gather(const Vector& other, const Selection& rows, Places places) {
    const auto copy = [&](auto* to, const auto* from) {
      ForEach(rows, [=](size_t, size_t row) { to[row] = from[places[row]]; });
    };
    copy(is_set(), other.is_set());
    IsNumeric(domain_) ? copy(bits(), other.bits()) : copy(bytes(), other.bytes());
  }

  void Append(const Value& value) {
    Resize(size_ + 1);
    Set(size_ - 1, value);
  }

  size_t HeldBytes() const {
    return arena_.HeldBytes() + is_set_.size() + bits_.size() * sizeof(uint64_t) +
           bytes_.size() * sizeof(Bytes);
  }

 private:
  Domain domain_ = Domain::kUnsigned;
  size_t size_ = 0;
  std::vector<uint8_t> is_set_;
  std::vector<uint64_t> bits_;
  std::vector<Bytes> bytes_;
  Arena arena_;
};

// A value as it is sorted and grouped. Text that is repaired lies in `buffer`.
LMVIEW_INLINE Value CanonicalAt(const Vector& values, size_t row, Buffer& buffer) {
  Value value = values[row];
  if (values.domain() == Domain::kUtf8) value.bytes = CanonicalFromUtf8(value.bytes, buffer);
  return value;
}

}  // namespace lmview

#endif
