#include "exec/arrow/tuple_json.h"

#include "exec/record_fault.h"
#include "format/json/values.h"

namespace lmview {
namespace {

class TupleJsonWriter {
 public:
  TupleJsonWriter(Bytes tuple, Buffer& out) : in_(tuple), out_(out) {}

  bool PutItems(int depth) {
    out_.Put('[');
    for (bool is_first = true; depth > 1 || !in_.rest().empty(); is_first = false) {
      const auto code = in_.Take<uint8_t>();
      if (code == kNull && depth > 1 && !TakeEscape()) break;
      if (!is_first) out_.Put(',');
      if (!PutItem(code, depth)) return false;
    }
    out_.Put(']');
    return in_.ok();
  }

 private:
  // lib/codecs/tuple-format.ts has the same numbers.
  enum Code : uint8_t {
    kNull = 0x00,
    kBytes = 0x01,
    kString = 0x02,
    kNested = 0x05,
    kLongNegative = 0x0B,
    kZero = 0x14,
    kLongPositive = 0x1D,
    kFloat = 0x20,
    kDouble = 0x21,
    kFalse = 0x26,
    kTrue = 0x27,
    kUuid = 0x30,
    kVersionstamp = 0x33,
  };
  static constexpr int kMaxDepth = 100;

  bool PutItem(uint8_t code, int depth) {
    switch (code) {
      case kNull:
        return Put("null");
      case kFalse:
      case kTrue:
        return Put(code == kTrue ? "true" : "false");
      case kBytes:
        return PutHex(TakeRun());
      case kString: {
        const std::string text = TakeRun();
        PutJsonString(text, out_);
        return IsUtf8(text);
      }
      case kNested:
        return depth < kMaxDepth && PutItems(depth + 1);
      case kDouble:
        return PutAnyJsonNumber(BitCast<double>(TakeRealBits(8)), out_);
      case kFloat: {
        const auto real = BitCast<float>(static_cast<uint32_t>(TakeRealBits(4) >> 32));
        return Put(R"({"type":"float","value":)") && PutAnyJsonNumber(real, out_) && Put("}");
      }
      case kUuid:
        return Put(R"({"type":"uuid","value":)") && PutHex(in_.TakeBytes(16)) && Put("}");
      case kVersionstamp:
        return Put(R"({"type":"versionstamp","value":)") && PutHex(in_.TakeBytes(12)) && Put("}");
      default:
        return code >= kLongNegative && code <= kLongPositive && PutInteger(code);
    }
  }

  bool Put(Bytes text) { return out_.Append(text), true; }
  bool PutHex(Bytes bytes) { return Put(R"({"hex":")" + ToHex(bytes) + "\"}"); }

  // It is big-endian, and a negative one has its bits flipped.
  bool PutInteger(uint8_t code) {
    const uint8_t flip = code < kZero ? 0xFF : 0;
    const bool is_long = code == kLongNegative || code == kLongPositive;
    std::string digits = "0";  // The lowest first.
    for (const uint8_t byte :
         in_.TakeBytes(is_long ? in_.Take<uint8_t>() ^ flip : std::abs(code - kZero))) {
      unsigned carry = byte ^ flip;
      for (size_t i = 0; i < digits.size() || carry > 0; i++, carry /= 10) {
        if (i == digits.size()) digits += '0';
        carry += 256 * (digits[i] - '0');
        digits[i] = static_cast<char>('0' + carry % 10);
      }
    }
    if (flip && digits != "0") digits += '-';
    return Put(R"({"int":")" + std::string(digits.rbegin(), digits.rend()) + "\"}");
  }

  // In the word's upper bytes.
  uint64_t TakeRealBits(size_t size) {
    return BitsFromOrdinal(Domain::kDouble, HeadOf(in_.TakeBytes(size)));
  }

  // After a zero byte: whether that is data, and no terminator.
  bool TakeEscape() { return StartsWith(in_.rest(), "\xFF") && in_.Take<uint8_t>(); }

  std::string TakeRun() {
    std::string run;
    for (char byte; (byte = in_.Take<char>()) != 0 || TakeEscape();) run += byte;
    return run;
  }

  ByteReader in_;
  Buffer& out_;
};

}  // namespace

bool PutTupleAsJson(Bytes tuple, Buffer& out) { return TupleJsonWriter(tuple, out).PutItems(1); }

}  // namespace lmview
