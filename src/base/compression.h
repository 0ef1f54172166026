// Compressed values, as lmdb-js frames them. A value whose first byte is below 250 is plain.
// Otherwise it is 254 and a size of 3 bytes, or 255, a spare byte and a size of 6, big-endian, and
// then one LZ4 block.
#ifndef LMVIEW_BASE_COMPRESSION_H_
#define LMVIEW_BASE_COMPRESSION_H_

#include <optional>

#include "base/bytes.h"

namespace lmview {

constexpr size_t kMaxPlainSize = size_t{1} << 30;

inline bool IsCompressed(Bytes value) {
  return !value.empty() && static_cast<unsigned char>(value[0]) >= 250;
}

// lmdb-js's.
Bytes DefaultDictionary();

// False if compression saves too little, and the value should be stored plain.
bool Compress(Bytes plain, Bytes dictionary, Buffer& out);

// The size that a compressed value claims, if its block could hold that much and it is within the
// limit.
std::optional<size_t> DecompressedSize(Bytes compressed);
// `target` has that size. False if the block is damaged.
bool Decompress(Bytes compressed, Bytes dictionary, char* target, size_t size);

}  // namespace lmview

#endif
