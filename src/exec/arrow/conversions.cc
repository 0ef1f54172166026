#include "exec/arrow/conversions.h"

#include <charconv>
#include <cmath>

#include "exec/arrow/tuple_json.h"
#include "format/json/scanner.h"

namespace lmview {
namespace {

constexpr int64_t kNanosInSecond = 1'000'000'000;

Value ValueOfInteger(int64_t integer) { return {true, static_cast<uint64_t>(integer), {}}; }

}  // namespace

Converter::Converter(WordReader& in, BatchTally& tally)
    : tally_(tally),
      kind_(in.TakeEnum(Conversion::kJsonString)),
      option_(in.Take()),
      complaint_(in.TakeRun()) {
  Require(kind_ > Conversion::kLittleEndian || option_ == 4 || option_ == 8);
  Require(kind_ != Conversion::kTimestamp || (option_ > 0 && kNanosInSecond % option_ == 0));
  while (kind_ == Conversion::kEnumName && names_.size() < option_) {
    const auto number = static_cast<int32_t>(in.Take());
    names_.emplace_back(number, in.TakeRun());
  }
}

const Values& Converter::Convert(const Values& values) {
  arena_.Clear();
  for (Value& value : converted_ = values) {
    if (value.is_set && !ConvertInPlace(value)) throw ValueFault{complaint_, nullptr, true};
  }
  return converted_;
}

bool Converter::ConvertInPlace(Value& value) {
  switch (kind_) {
    case Conversion::kBigEndian:
    case Conversion::kLittleEndian:
      return ReadIntegerKey(value.bytes, value.bits);
    case Conversion::kUtf8:
    case Conversion::kLatin1:
    case Conversion::kUtf16:
      return DecodeTextKey(value.bytes);
    case Conversion::kTupleJson:
      text_.Truncate();
      return PutTupleAsJson(value.bytes, text_) && (value = Kept(text_.bytes()), true);
    case Conversion::kEnumName:
      return value = NameOf(static_cast<int32_t>(value.bits)), true;
    case Conversion::kTimestamp:
      return ReadTimestamp(value.bytes, value.bits);
    case Conversion::kCount: {
      const double count = BitCast<double>(value.bits);
      Require(count >= 0 && count <= 0x1p53);
      return value.bits = static_cast<uint64_t>(count), true;
    }
    case Conversion::kJsonSource:
      return value = SourceOf(value), true;
    case Conversion::kJsonNullToUnset:
      return value.is_set = value.bytes != "null", true;
    default:
      return value = FromJsonSource(value.bytes), true;
  }
}

bool Converter::ReadIntegerKey(Bytes key, uint64_t& bits) const {
  if (key.size() != option_) return false;
  bits = option_ == 4 ? Load<uint32_t>(key.data()) : Load<uint64_t>(key.data());
  if (kind_ == Conversion::kBigEndian) bits = SwapBytes(bits) >> (64 - 8 * option_);
  return true;
}

// It is never repaired, since two keys could then become one.
bool Converter::DecodeTextKey(Bytes& key) {
  if (kind_ == Conversion::kUtf16 && key.size() % 2 != 0) return false;
  if (kind_ == Conversion::kUtf16) key = arena_.Copy(CanonicalFromUtf16(key, text_));
  if (kind_ == Conversion::kLatin1) key = arena_.Copy(CanonicalFromLatin1(key, text_));
  return IsUtf8(key);
}

// Its seconds and its nanoseconds are big-endian, with their sign bits flipped.
bool Converter::ReadTimestamp(Bytes bytes, uint64_t& bits) const {
  Require(bytes.size() == 12);
  const auto seconds = static_cast<int64_t>(HeadOf(bytes) ^ kSignBit);
  const auto nanos = static_cast<int64_t>((HeadOf(bytes.substr(8)) ^ kSignBit) >> 32);
  const int64_t per_second = option_, nanos_per_unit = kNanosInSecond / per_second;
  const int64_t most_seconds = INT64_MAX / per_second;
  if (seconds >= most_seconds || seconds < -most_seconds) return false;
  if (nanos >= kNanosInSecond || nanos % nanos_per_unit != 0) return false;
  bits = static_cast<uint64_t>(seconds * per_second + nanos / nanos_per_unit);
  return true;
}

// A number that has no name stands for itself, as in ProtoJSON.
Value Converter::NameOf(int32_t number) {
  const auto found = std::lower_bound(names_.begin(), names_.end(), std::pair(number, Bytes()));
  if (found != names_.end() && found->first == number) return {true, 0, found->second};
  return Kept(std::to_string(number));
}

Value Converter::SourceOf(const Value& json) {
  text_.Truncate();
  if (const Value text = TextIn(json); text.is_set) {
    PutJsonString(text.bytes, text_);
  } else if (const Value number = NumberIn(json); number.is_set) {
    const double real = BitCast<double>(number.bits);
    if (!PutAnyJsonNumber(real, text_)) text_.Append("\"NaN\"");
    // Such a double's shortest digits are not its value, so they must not pass for an Int64.
    if (std::abs(real) >= 0x1p53 && text_.bytes().find('e') == Bytes::npos) text_.Append(".0");
  } else {
    text_.Append(json.bytes == JsonBool(true).bytes ? "true" : "false");
  }
  return Kept(text_.bytes());
}

// A survey of the same values has found their type.
Value Converter::FromJsonSource(Bytes source) {
  const JsonScanner in(source);
  bool has_escapes = false;
  Require(in.SkipValue(source.data(), has_escapes) == in.end());
  if (kind_ == Conversion::kJsonBoolean) return ValueOfInteger(source == "true");
  if (kind_ == Conversion::kJsonString) {
    Require(source[0] == '"');
    const Bytes written = source.substr(1, source.size() - 2);
    if (!has_escapes) return Value{true, 0, written};
    tally_.repaired_texts += !IsUtf8(written);
    return Kept(json_texts_.Read(written, true));
  }
  Require(source[0] >= '-' && source[0] <= '9');
  if (kind_ == Conversion::kJsonReal) return ValueOfReal(ParseJsonNumber(source));
  int64_t integer = 0;
  const auto [stop, error] = std::from_chars(source.data(), in.end(), integer);
  Require(stop == in.end() && error == std::errc());
  return ValueOfInteger(integer);
}

}  // namespace lmview
