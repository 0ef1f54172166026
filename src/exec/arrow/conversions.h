// From values as the engine has them to those that an Arrow array holds. In words:
//
//   conversion = kind option run (number run)*
//
// The run is what to report of a value that does not fit. Only EnumName has names: as many as its
// option says, sorted by their numbers.
#ifndef LMVIEW_EXEC_ARROW_CONVERSIONS_H_
#define LMVIEW_EXEC_ARROW_CONVERSIONS_H_

#include "exec/arrow/array_builders.h"
#include "format/json/values.h"

namespace lmview {

// lib/arrow/builders.ts has the same numbers.
enum class Conversion {
  // Of keys. The option of an integer is its size.
  kBigEndian,
  kLittleEndian,
  kUtf8,
  kLatin1,
  kUtf16,
  kTupleJson,
  // Of fields and totals. The option of a Timestamp is the number of units in a second.
  kEnumName,
  kTimestamp,
  kCount,
  // From expr/json_value.h to JSON's source.
  kJsonSource,
  // Of JSON's source.
  kJsonNullToUnset,
  kJsonBoolean,
  kJsonInteger,
  kJsonReal,
  kJsonString,
};

class Converter {
 public:
  Converter(WordReader& in, BatchTally& tally);

  // The result lasts until the next call. Throws ValueFault.
  const Values& Convert(const Values& values);

 private:
  // These four tell whether the value fits.
  bool ConvertInPlace(Value& value);
  bool ReadIntegerKey(Bytes key, uint64_t& bits) const;
  bool DecodeTextKey(Bytes& key);
  bool ReadTimestamp(Bytes bytes, uint64_t& bits) const;
  Value FromJsonSource(Bytes source);
  Value NameOf(int32_t number);
  Value SourceOf(const Value& json);
  Value Kept(Bytes bytes) { return {true, 0, arena_.Copy(bytes)}; }

  BatchTally& tally_;
  const Conversion kind_;
  const uint32_t option_;
  const Bytes complaint_;
  std::vector<std::pair<int32_t, Bytes>> names_;
  Values converted_;
  Arena arena_;
  Buffer text_;
  JsonTextReader json_texts_;
};

}  // namespace lmview

#endif
