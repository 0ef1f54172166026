#include "exec/arrow/conversions.h"

#include <charconv>

#include "exec/arrow/tuple_json.h"
#include "format/json/scanner.h"

namespace lmview {
namespace {

constexpr int64_t kNanosPerSecond = 1'000'000'000;

Value ValueOfInteger(int64_t integer) { return {true, static_cast<uint64_t>(integer), {}}; }

}  // namespace

Converter::Converter(WordReader& in, BatchTally& tally)
    : tally_(tally),
      kind_(in.TakeEnum(Kind::kJsonString)),
      option_(in.Take()),
      complaint_(in.TakeRun()) {
  Require(kind_ > Kind::kLittleEndian || option_ == 4 || option_ == 8);
  Require(kind_ != Kind::kTimestamp || (option_ > 0 && kNanosPerSecond % option_ == 0));
  while (kind_ == Kind::kEnumName && names_.size() < option_) {
    const auto number = static_cast<int32_t>(in.Take());
    names_.emplace_back(number, in.TakeRun());
  }
}

const Values& Converter::Convert(const Values& values) {
  arena_.Clear();
  converted_.resize(values.size());
  for (size_t i = 0; i < values.size(); i++) {
    const std::optional<Value> value = values[i].is_set ? ConvertOne(values[i]) : Value{};
    if (!value) throw ValueFault{complaint_, nullptr, true};
    converted_[i] = *value;
  }
  return converted_;
}

std::optional<Value> Converter::ConvertOne(const Value& value) {
  switch (kind_) {
    case Kind::kEnumName:
      return NameOf(static_cast<int32_t>(value.bits));
    case Kind::kTimestamp:
      return FromTimestamp(value.bytes);
    case Kind::kCount: {
      const double count = BitCast<double>(value.bits);
      Require(count >= 0 && count <= 0x1p53);
      return ValueOfInteger(static_cast<int64_t>(count));
    }
    case Kind::kJsonSource:
      return SourceOf(value);
    case Kind::kJsonNullToUnset:
      return value.bytes == "null" ? Value{} : value;
    default:
      return kind_ <= Kind::kTupleJson ? FromKey(value.bytes) : FromJsonSource(value.bytes);
  }
}

// Text is never repaired, since two keys could then become one.
std::optional<Value> Converter::FromKey(Bytes key) {
  if (kind_ <= Kind::kLittleEndian) {
    if (key.size() != option_) return {};
    const uint64_t bits = option_ == 4 ? Load<uint32_t>(key.data()) : Load<uint64_t>(key.data());
    return Value{
        true, kind_ == Kind::kBigEndian ? SwapBytes(bits) >> (64 - 8 * option_) : bits, {}};
  }
  if (kind_ == Kind::kTupleJson) {
    text_.Truncate();
    if (!PutTupleAsJson(key, text_)) return {};
    return Kept(text_.bytes());
  }
  if (kind_ == Kind::kUtf16 && key.size() % 2 != 0) return {};
  const Bytes text = kind_ == Kind::kUtf8     ? key
                     : kind_ == Kind::kLatin1 ? CanonicalFromLatin1(key, text_)
                                              : CanonicalFromUtf16(key, text_);
  if (!IsUtf8(text)) return {};
  return kind_ == Kind::kUtf8 ? Value{true, 0, text} : Kept(text);
}

// Its seconds and its nanoseconds are big-endian, with their sign bits flipped.
std::optional<Value> Converter::FromTimestamp(Bytes bytes) const {
  Require(bytes.size() == 12);
  const auto seconds = static_cast<int64_t>(HeadOf(bytes) ^ kSignBit);
  const auto nanos = static_cast<int64_t>((HeadOf(bytes.substr(8)) ^ kSignBit) >> 32);
  const int64_t per_second = option_, nanos_per_unit = kNanosPerSecond / per_second;
  const int64_t most_seconds = INT64_MAX / per_second;
  if (seconds >= most_seconds || seconds < -most_seconds) return {};
  if (nanos >= kNanosPerSecond || nanos % nanos_per_unit != 0) return {};
  return ValueOfInteger(seconds * per_second + nanos / nanos_per_unit);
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
    if (!PutAnyJsonNumber(BitCast<double>(number.bits), text_)) text_.Append("\"NaN\"");
  } else {
    text_.Append(json.bytes == JsonBool(true).bytes ? "true" : "false");
  }
  return Kept(text_.bytes());
}

// A survey of the same values has found their type.
std::optional<Value> Converter::FromJsonSource(Bytes source) {
  const JsonScanner in(source);
  bool has_escapes = false;
  Require(in.SkipValue(source.data(), has_escapes) == in.end());
  if (kind_ == Kind::kJsonBoolean) return ValueOfInteger(source == "true");
  if (kind_ == Kind::kJsonString) {
    Require(source[0] == '"');
    const Bytes written = source.substr(1, source.size() - 2);
    if (!has_escapes) return Value{true, 0, written};
    tally_.repaired_texts += !IsUtf8(written);
    return Kept(json_texts_.Read(written, true));
  }
  Require(source[0] >= '-' && source[0] <= '9');
  if (kind_ == Kind::kJsonReal) return ValueOfReal(ParseJsonNumber(source));
  int64_t integer = 0;
  const auto [stop, error] = std::from_chars(source.data(), in.end(), integer);
  Require(stop == in.end() && error == std::errc());
  return ValueOfInteger(integer);
}

}  // namespace lmview
