// Calls that compress values, and undo that.
#include "base/compression.h"
#include "binding/runtime/context.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

Bytes ToDictionary(const Napi::Value& value) {
  return value.IsUndefined() ? DefaultDictionary() : ToBytes(value);
}

// An array, and a start and an end in it.
Bytes ToRange(const Args& args) {
  const Bytes all = ToBytes(args[0]);
  const size_t start = ToSize(args[1]), end = ToSize(args[2]);
  if (start > end || end > all.size() || end - start > kMaxValueSize) RefuseCall("range");
  return all.substr(start, end - start);
}

// Takes a range and a dictionary. Gives nothing if the value is as well stored plain.
Napi::Value CompressValue(Context&, const Args& args) {
  Buffer compressed;
  return Compress(ToRange(args), ToDictionary(args[3]), compressed)
             ? ToBuffer(args.Env(), compressed.bytes())
             : Napi::Value();
}

// Takes a range, a dictionary and a target. Gives the value's size, having decompressed it only if
// that fits, or -1 if it is damaged.
Napi::Value DecompressValue(Context&, const Args& args) {
  const Bytes compressed = ToRange(args);
  const Span<char> target(args[4], napi_uint8_array);
  const auto size = DecompressedSize(compressed);
  const bool sound = size && (*size > target.size ||
                              Decompress(compressed, ToDictionary(args[3]), target.data, *size));
  return Napi::Number::New(args.Env(), sound ? static_cast<double>(*size) : -1);
}

}  // namespace

void AddCompressionCalls(Exports& exports) {
  exports.Add<CompressValue>("compress");
  exports.Add<DecompressValue>("decompress");
}

}  // namespace lmview
