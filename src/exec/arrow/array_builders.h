// Builders turn a column's values into Arrow's arrays. lib/arrow/builders.ts describes each in
// words:
//
//   builder = Bool | Bits32 | Bits64 | Float32 | Bits128 | Binary | Utf8
//           | Struct builder | List program builder
//           | Fields program builder* | Convert conversion builder | Survey
//
// Those of the first two lines make one array each. A Struct gives its values on to its builder.
//
// List and Fields read each value as a record of their program. List gives its builder the items
// that the program unnests, and Fields has a builder for each column that the program selects.
// Survey makes no array, but an outline of JSON values.
#ifndef LMVIEW_EXEC_ARROW_ARRAY_BUILDERS_H_
#define LMVIEW_EXEC_ARROW_ARRAY_BUILDERS_H_

#include "expr/vector.h"
#include "expr/word_reader.h"

namespace lmview {

// lib/arrow/builders.ts has the same numbers.
enum class BuilderKind {
  kBool,
  kBits32,
  kBits64,
  kFloat32,
  kBits128,
  kBinary,
  kUtf8,
  kStruct,
  kList,
  kFields,
  kConvert,
  kSurvey,
};

using Values = std::vector<Value>;

// What the builders of one batch have taken so far.
struct BatchTally {
  // Call before appending to a buffer. Arrow's offsets have 31 bits, and this keeps them within
  // those.
  void AddBytes(size_t more) {
    constexpr size_t kMaxBytes = (size_t{1} << 31) - (1 << 24);
    if ((bytes += more) > kMaxBytes)
      Refuse("ERR_VALUE_TOO_LARGE", "A row would take 2 GiB or more in Arrow. Select less of it.");
  }

  size_t bytes = 0;
  size_t repaired_texts = 0;  // Those that were no UTF-8.
};

class ArrayBuilder {
 public:
  // The words and the tally must outlive it.
  static std::unique_ptr<ArrayBuilder> Parse(WordReader& in, BatchTally& tally, size_t depth = 0);

  virtual ~ArrayBuilder() = default;

  // Takes up to kMaxRecords values. After a ValueFault its arrays are of no use.
  virtual void Append(const Values& values) = 0;
  // Writes its arrays, each before those within it, and starts new ones:
  //
  //   array  = length:f64 null_count:f64 buffer*
  //   buffer = size:f64 bytes, padded to a multiple of 8
  //
  // An array has the buffers that Arrow gives its type. A survey writes one buffer.
  virtual void Finish(Buffer& out) = 0;
};

}  // namespace lmview

#endif
