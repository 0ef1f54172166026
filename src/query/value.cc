#include "query/value.h"

namespace lmview {
namespace {

enum Lead : unsigned char {
  kUnset = 0x01,
  kRun = 0x02,  // Bytes or text.
  kReal = 0x03,
  kInteger = 0x10,  // Plus the bytes that follow, or for a negative one less them and one more.
};

void AppendInteger(bool negative, uint64_t bits, Buffer& key) {
  const uint64_t magnitude = negative ? ~bits : bits;
  const int size = magnitude == 0 ? 0 : HighestBit(magnitude) / 8 + 1;
  const uint64_t digits = size == 0 ? 0 : SwapBytes(bits << (64 - 8 * size));
  char* out = key.Reserve(9);
  out[0] = static_cast<char>(negative ? kInteger - 1 - size : kInteger + size);
  std::memcpy(out + 1, &digits, sizeof digits);
  key.Grow(1 + size);
}

// 0 ends the run, so 0 and 1 within it become 1 1 and 1 2.
void AppendRun(Bytes bytes, Buffer& key) {
  char* const start = key.Reserve(2 * bytes.size() + 2);
  char* out = start;
  *out++ = kRun;
  for (const char byte : bytes) {
    const bool escaped = static_cast<unsigned char>(byte) < 2;
    if (escaped) *out++ = 1;
    *out++ = static_cast<char>(byte + escaped);
  }
  *out++ = 0;
  key.Grow(out - start);
}

}  // namespace

void AppendSortKey(Domain domain, const Value& value, Buffer& key) {
  if (!value.is_set) return key.Put(kUnset);
  if (!IsNumeric(domain)) return AppendRun(value.bytes, key);
  if (domain != Domain::kDouble) {
    const bool negative = domain == Domain::kSigned && value.ordinal < kZeroOrdinal;
    return AppendInteger(negative, BitsFromOrdinal(domain, value.ordinal), key);
  }
  key.Put(kReal);
  key.Put(SwapBytes(WithoutMinusZero(domain, value.ordinal)));
}

}  // namespace lmview
