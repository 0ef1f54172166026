// The two parts of a column batch: one column's values, and the rows that are still wanted.
#ifndef LMVIEW_EXPR_VECTOR_H_
#define LMVIEW_EXPR_VECTOR_H_

#include <numeric>
#include <vector>

#include "base/arena.h"
#include "expr/text.h"
#include "expr/value.h"

namespace lmview {

constexpr size_t kMaxBatchRows = 2048;

// Some of a batch's rows, by their numbers, in order.
class Selection {
 public:
  Selection() {}  // Not `= default`, which would let `Selection()` clear 4 kB.
  Selection(const Selection&) = delete;
  Selection& operator=(const Selection& other) {
    std::copy_n(other.rows_, size_ = other.size_, rows_);
    return *this;
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  size_t operator[](size_t i) const { return rows_[i]; }
  const uint16_t* begin() const { return rows_; }
  const uint16_t* end() const { return rows_ + size_; }

  void SetAll(size_t rows) { std::iota(rows_, rows_ + (size_ = rows), uint16_t{0}); }
  void SetOne(size_t row) { size_ = 1, rows_[0] = static_cast<uint16_t>(row); }
  // To `places[row]` for each of those rows, each once. The places must be in order.
  void SetDistinct(const Selection& rows, const uint16_t* places) {
    size_t size = 0, last = SIZE_MAX;
    for (const size_t row : rows) {
      rows_[size] = places[row];
      size += places[row] != last;
      last = places[row];
    }
    size_ = size;
  }
  void DropFirst(size_t count) {
    count = std::min(size_, count);
    if (count > 0) std::copy(rows_ + count, rows_ + size_, rows_), size_ -= count;
  }
  void KeepFirst(size_t count) { size_ = std::min(size_, count); }

  // It takes no branch on each answer, which a processor could not predict.
  template <typename Keep>
  LMVIEW_INLINE void KeepIf(Keep keep) {
    size_t kept = 0;
    for (size_t i = 0, size = size_; i < size; i++) {
      const uint16_t row = rows_[kept] = rows_[i];
      kept += static_cast<bool>(keep(size_t{row}));
    }
    size_ = kept;
  }

  void Remove(const Selection& subset) {
    size_t next = 0;
    KeepIf([&](size_t row) {
      const bool removes = next < subset.size_ && subset.rows_[next] == row;
      next += removes;
      return !removes;
    });
  }

 private:
  size_t size_ = 0;
  uint16_t rows_[kMaxBatchRows];
};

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
      for (const size_t row : rows) to[row] = from[places[row]];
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
