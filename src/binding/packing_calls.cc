// Calls that compress values, and undo that.
#include "base/packing.h"
#include "binding/context.h"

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
Napi::Value PackValue(Context&, const Args& args) {
  Buffer packed;
  return Pack(ToRange(args), ToDictionary(args[3]), packed) ? ToBuffer(args.Env(), packed.bytes())
                                                            : Napi::Value();
}

// Takes a range, a dictionary and a target. Gives the value's size, having unpacked it only if that
// fits, or -1 if it is damaged.
Napi::Value UnpackValue(Context&, const Args& args) {
  const Bytes packed = ToRange(args);
  const Span<char> target(args[4], napi_uint8_array);
  const auto size = UnpackedSize(packed);
  const bool sound =
      size && (*size > target.size || Unpack(packed, ToDictionary(args[3]), target.data, *size));
  return Napi::Number::New(args.Env(), sound ? static_cast<double>(*size) : -1);
}

}  // namespace

void AddPackingCalls(Exports& exports) {
  exports.Add<PackValue>("pack");
  exports.Add<UnpackValue>("unpack");
}

}  // namespace lmview
