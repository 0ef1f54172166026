#include "expr/value.h"

namespace lmview {
namespace {

void AppendInteger(bool negative, uint64_t bits, Buffer& key) {
  const uint64_t magnitude = negative ? ~bits : bits;
  const int size = magnitude == 0 ? 0 : HighestBit(magnitude) / 8 + 1;
  const uint64_t digits = size == 0 ? 0 : SwapBytes(bits << (64 - 8 * size));
  char* out = key.Reserve(9);
  out[0] = static_cast<char>(negative ? kIntegerLead - 1 - size : kIntegerLead + size);
  std::memcpy(out + 1, &digits, sizeof digits);
  key.Grow(1 + size);
}

// 0 ends the run, so 0 and 1 within it become 1 1 and 1 2.
void AppendRun(Bytes bytes, Buffer& key) {
  char* const start = key.Reserve(2 * bytes.size() + 2);
  char* out = start;
  *out++ = kRunLead;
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
  if (!value.is_set) return key.Put(kUnsetLead);
  if (!IsNumeric(domain)) return AppendRun(value.bytes, key);
  if (domain != Domain::kDouble)
    return AppendInteger(domain == Domain::kSigned && value.bits & kSignBit, value.bits, key);
  key.Put(kRealLead);
  key.Put(SwapBytes(RankOf(domain, value.bits)));
}

Value FirstValueOf(Domain domain, Bytes key, Buffer& out) {
  const int lead = static_cast<unsigned char>(key[0]);
  if (lead == kUnsetLead) return {};
  const Bytes rest = key.substr(1, SortKeySize(key) - 1);
  if (lead == kRealLead) return {true, BitsFromOrdinal(domain, HeadOf(rest)), {}};
  if (IsNumeric(domain)) {
    uint64_t bits = lead < kIntegerLead ? UINT64_MAX : 0;
    for (const unsigned char byte : rest) bits = bits << 8 | byte;
    return {true, bits, {}};
  }
  out.Truncate();
  for (size_t i = 0; rest[i] != 0; i++) out.Put<char>(rest[i] == 1 ? rest[++i] - 1 : rest[i]);
  return {true, 0, out.bytes()};
}

size_t SortKeySize(Bytes key, bool flipped) {
  if (key.empty()) return 0;
  const char zero = flipped ? '\xFF' : '\0';
  const int lead = static_cast<unsigned char>(key[0] ^ zero);
  if (lead == kRunLead) return key.find(zero) + 1;
  const size_t size = lead == kUnsetLead     ? 1
                      : lead == kRealLead    ? 9
                      : lead >= kIntegerLead ? 1 + lead - kIntegerLead
                                             : kIntegerLead - lead;
  return size <= key.size() ? size : 0;
}

}  // namespace lmview
