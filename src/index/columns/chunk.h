// One column of one segment, read in place. docs/internals/formats.md describes its bytes.
//
// It checks each part of them before their first use, and throws MDB_CORRUPTED for damage.
#ifndef LMVIEW_INDEX_COLUMNS_CHUNK_H_
#define LMVIEW_INDEX_COLUMNS_CHUNK_H_

#include "expr/coded_vector.h"

namespace lmview {

struct ChunkHeader {
  // In place of a Scale::Unit.
  static constexpr uint8_t kEntries = 8;
  enum Flag : uint8_t { kHasUnset = 1, kHasBounds = 2 };

  // The least and the greatest entry follow the header, padded to this.
  static size_t Padded(size_t bytes) { return (bytes + 15) / 16 * 16; }

  uint8_t encoding;
  uint8_t width;  // Of a code. With 0, every code is 0.
  uint8_t digits;
  uint8_t flags;
  uint32_t count;
  uint64_t last_code;
  uint64_t base;  // With entries, the size of the least.
  uint64_t step;  // With entries, the size of the greatest.
  uint64_t body_checksum;
  uint64_t checksum;  // Of the fields above, and of those two entries.
};

// `seed` tells one chunk's place from another's.
uint64_t ChecksumOf(Bytes bytes, uint64_t seed);
uint64_t ChecksumOf(const ChunkHeader& header, Bytes bounds, uint64_t seed);

[[noreturn]] void RefuseDamage();

class Chunk {
 public:
  struct Bounds {
    Bytes least;
    Bytes greatest;
  };

  // It reads only the header.
  void Open(Bytes stored, Domain domain, uint64_t seed);

  size_t count() const { return header_.count; }
  bool has_unset() const { return dictionary_.has_unset; }
  // These two are its zone map. A chunk with entries has no scale, and may have bounds.
  const Dictionary* scale() const { return has_entries() ? nullptr : &dictionary_; }
  const std::optional<Bounds>& bounds() const { return bounds_; }
  size_t entry_count() const { return has_entries() ? header_.last_code + 1 - has_unset() : 0; }

  // Of up to a batch of rows.
  CodedVector CodesAt(size_t first, size_t count);

  // Of a chunk of keys. These two are safe on any bytes, but notice most damage only after
  // CheckBody.
  Bytes KeyAt(size_t row, Scale::Scratch& scratch) const;
  // The first row whose key is not below this one, or with `past` not up to it.
  size_t FindKey(Bytes key, bool past) const;
  void CheckBody();

 private:
  bool has_entries() const { return header_.encoding == ChunkHeader::kEntries; }
  bool IsSoundScale() const;
  Bytes EntryAt(size_t number) const;
  void Load();

  ChunkHeader header_{};
  uint64_t seed_ = 0;
  std::optional<Bounds> bounds_;
  Bytes body_;
  Bytes codes_;
  Bytes ends_;
  Dictionary dictionary_;
  Vector entries_;
  bool is_checked_ = false;
  bool is_loaded_ = false;
};

}  // namespace lmview

#endif
