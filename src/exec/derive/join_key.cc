#include "exec/derive/join_key.h"

#include <string>

#include "expr/json_value.h"

namespace lmview {
namespace {

// lib/codecs/tuple-format.ts has the same.
enum TupleCode : uint8_t {
  kBytesCode = 0x01,
  kStringCode = 0x02,
  kZeroCode = 0x14,
  kDoubleCode = 0x21,
  kFalseCode = 0x26
};

bool IsNegative(Domain domain, const Value& value) {
  return domain == Domain::kSigned && value.bits >> 63;
}

double ToDouble(Domain domain, const Value& value) {
  if (domain == Domain::kDouble) return BitCast<double>(value.bits) + 0.0;  // Without -0.
  return domain == Domain::kSigned ? static_cast<double>(static_cast<int64_t>(value.bits))
                                   : static_cast<double>(value.bits);
}

void PutBigEndian(uint64_t bits, size_t size, Buffer& key) {
  while (size > 0) key.Put(static_cast<uint8_t>(bits >> 8 * --size));
}

bool PutInteger(Domain domain, const Value& value, size_t size, bool is_native, Buffer& key) {
  uint64_t bits = value.bits;
  if (domain == Domain::kDouble) {
    const double number = BitCast<double>(bits);
    if (!(number >= 0 && number < 0x1p53 && number == std::floor(number))) return false;
    bits = static_cast<uint64_t>(number);
  }
  if (IsNegative(domain, value) || (size == 4 && bits >> 32)) return false;
  PutBigEndian(is_native ? SwapBytes(bits) >> (64 - 8 * size) : bits, size, key);
  return true;
}

// From canonical text. False if Latin-1 lacks one of its characters.
bool PutUnits(Bytes text, KeyForm form, Buffer& key) {
  for (size_t at = 0; at < text.size();) {
    const auto first = static_cast<unsigned char>(text[at++]);
    int more = first < 0x80 ? 0 : first < 0xE0 ? 1 : first < 0xF0 ? 2 : 3;
    uint32_t point = more == 0 ? first : first & 0x3F >> more;
    for (; more > 0 && at < text.size(); more--) point = point << 6 | (text[at++] & 0x3F);
    if (form == KeyForm::kLatin1) {
      if (point > 0xFF) return false;
      key.Put(static_cast<uint8_t>(point));
      continue;
    }
    if (point > 0xFFFF) key.Put(static_cast<uint16_t>(0xD7C0 + (point >> 10)));
    key.Put(static_cast<uint16_t>(point > 0xFFFF ? 0xDC00 | (point & 0x3FF) : point));
  }
  return true;
}

void PutTupleItem(KeyPart part, Domain domain, const Value& value, Buffer& key) {
  if (part == KeyPart::kJson) {
    if (const Value text = TextIn(value); text.is_set)
      return PutTupleItem(KeyPart::kText, Domain::kCanonical, text, key);
    if (const Value number = NumberIn(value); number.is_set)
      return PutTupleItem(KeyPart::kNumber, Domain::kDouble, number, key);
    return PutTupleItem(KeyPart::kBool, Domain::kUnsigned,
                        {true, value.bytes == JsonBool(true).bytes, {}}, key);
  }
  if (part == KeyPart::kBool) return key.Put(static_cast<uint8_t>(kFalseCode + (value.bits != 0)));
  if (part == KeyPart::kNumber) {
    const double number = ToDouble(domain, value);
    key.Put(kDoubleCode);
    return PutBigEndian(std::isnan(number) ? 0xFFF8000000000000 : OrdinalOf(number), 8, key);
  }
  if (part == KeyPart::kBigint) {
    const bool negative = IsNegative(domain, value);
    const uint64_t magnitude = negative ? 0 - value.bits : value.bits;
    const int size = magnitude == 0 ? 0 : HighestBit(magnitude) / 8 + 1;
    key.Put(static_cast<uint8_t>(kZeroCode + (negative ? -size : size)));
    return PutBigEndian(negative ? ~magnitude : magnitude, size, key);
  }
  key.Put(part == KeyPart::kBytes ? kBytesCode : kStringCode);
  for (const char byte : value.bytes) {
    key.Put(byte);
    if (byte == 0) key.Put('\xFF');
  }
  key.Put('\0');
}

}  // namespace

bool EncodeJoinKey(const Program& program, const Join& join, Db db, const GroupTable& table,
                   size_t group, Buffer& key) {
  key.Truncate();
  std::string decimal;
  for (size_t i = 0; i < join.on.size(); i++) {
    const Domain domain = program.columns[join.on[i]].domain;
    Value value = table.ValueOf(group, i);
    if (!value.is_set || value.bytes.size() > 3 * kMaxKeySize) return false;
    if (join.form <= KeyForm::kUint64)
      return PutInteger(domain, value, join.form == KeyForm::kUint32 ? 4 : 8,
                        db.flags & MDB_INTEGERKEY, key);
    if (join.parts[i] == KeyPart::kDecimalText) {
      value.bytes = decimal = IsNegative(domain, value) ? '-' + std::to_string(0 - value.bits)
                                                        : std::to_string(value.bits);
    }
    if (join.form == KeyForm::kTuple) {
      PutTupleItem(join.parts[i], domain, value, key);
    } else if (join.form == KeyForm::kBytes) {
      key.Append(value.bytes);
    } else if (!PutUnits(value.bytes, join.form, key)) {
      return false;
    }
  }
  return key.size() > 0 && key.size() <= kMaxKeySize;
}

}  // namespace lmview
