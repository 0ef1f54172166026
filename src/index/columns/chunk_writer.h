// Gathers one column of a segment, and encodes it as a chunk.
#ifndef LMVIEW_INDEX_COLUMNS_CHUNK_WRITER_H_
#define LMVIEW_INDEX_COLUMNS_CHUNK_WRITER_H_

#include "index/columns/chunk.h"

namespace lmview {

class ChunkWriter {
 public:
  // Keys are bytes that are all set, distinct and in order.
  explicit ChunkWriter(Domain domain, bool has_keys = false)
      : domain_(domain), has_keys_(has_keys) {}

  void Append(const Vector& values);
  void Append(Bytes bytes);
  // What its values take before they are encoded.
  size_t plain_bytes() const { return numbers_.size() * sizeof(uint64_t) + text_.size(); }

  // Sets `out` to the chunk, and starts anew.
  void Finish(uint64_t seed, Buffer& out);

 private:
  Bytes BytesAt(size_t row) const;
  bool EncodeNumbers();
  template <typename IntegerAt>
  bool FindIntegers(IntegerAt integer_at);
  template <typename BitsAt>
  bool EncodeDecimals(Scale::Unit unit, BitsAt bits_at);
  bool EncodeKeys();
  bool EncodeBytesAsIntegers();
  bool EncodeScale(Scale::Unit unit, unsigned digits, bool is_signed);
  void EncodeEntries();
  void FindDistinct();
  void SortEntries();
  void WriteBounds(Buffer& out);

  const Domain domain_;
  const bool has_keys_;
  std::vector<uint8_t> is_set_;
  std::vector<uint64_t> numbers_;  // Each value's bits, or where its bytes end.
  Buffer text_;

  // These are of the chunk that is being encoded.
  ChunkHeader header_{};
  bool has_unset_ = false;
  std::vector<uint64_t> codes_;  // Or first the integers that they are made from.
  std::vector<Bytes> entries_;
};

}  // namespace lmview

#endif
