#include "base/compression.h"

#include <lz4.h>

namespace lmview {
namespace {

constexpr unsigned char kDictionary[] = {
#include <dictionary.inc>
};

constexpr unsigned char kShort = 254, kLong = 255;
// One byte of an LZ4 block decompresses to at most this many.
constexpr size_t kMaxRatio = 255;

size_t HeaderSize(unsigned char status) { return status == kShort ? 4 : 8; }

}  // namespace

Bytes DefaultDictionary() {
  return {reinterpret_cast<const char*>(kDictionary), sizeof kDictionary / 8 * 8};
}

bool Compress(Bytes plain, Bytes dictionary, Buffer& out) {
  const unsigned char status = plain.size() >> 24 ? kLong : kShort;
  const size_t header = HeaderSize(status);
  const int bound = LZ4_compressBound(static_cast<int>(plain.size()));
  char* const start = out.Reserve(header + bound);
  const uint64_t size = SwapBytes(plain.size());
  std::memcpy(start, reinterpret_cast<const char*>(&size) + sizeof size - header, header);
  start[0] = static_cast<char>(status);
  // A new stream for each value, so that its bytes depend on nothing else.
  LZ4_stream_t stream;
  LZ4_initStream(&stream, sizeof stream);
  LZ4_loadDict(&stream, dictionary.data(), static_cast<int>(dictionary.size()));
  out.Grow(header + LZ4_compress_fast_continue(&stream, plain.data(), start + header,
                                               static_cast<int>(plain.size()), bound, 1));
  return out.size() < plain.size() || IsCompressed(plain);
}

std::optional<size_t> DecompressedSize(Bytes compressed) {
  if (!IsCompressed(compressed)) return {};
  const auto status = static_cast<unsigned char>(compressed[0]);
  const size_t header = HeaderSize(status);
  if (status < kShort || compressed.size() <= header || compressed.size() > 2 * kMaxPlainSize - 1)
    return {};
  size_t size = 0;
  for (size_t at = status == kShort ? 1 : 2; at < header; at++)
    size = size << 8 | static_cast<unsigned char>(compressed[at]);
  if (size > kMaxPlainSize || size > kMaxRatio * (compressed.size() - header)) return {};
  return size;
}

bool Decompress(Bytes compressed, Bytes dictionary, char* target, size_t size) {
  const Bytes block = compressed.substr(HeaderSize(static_cast<unsigned char>(compressed[0])));
  return LZ4_decompress_safe_usingDict(
             block.data(), target, static_cast<int>(block.size()), static_cast<int>(size),
             dictionary.data(), static_cast<int>(dictionary.size())) == static_cast<int>(size);
}

}  // namespace lmview
