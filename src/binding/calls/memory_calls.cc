// Calls that show the mapped file to JS: windows, loans and pinned strings.
#include <algorithm>

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

#include "binding/runtime/context.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

// Empty where the runtime refuses external buffers.
Napi::Value ExternalBuffer(napi_env js, char* bytes, size_t size) {
  napi_value buffer;
  if (napi_create_external_arraybuffer(js, bytes, size, nullptr, nullptr, &buffer) != napi_ok) {
    return {};
  }
  return {js, buffer};
}

Napi::Value AllowsExternalBuffers(Context&, const Args& args) {
  static char probe[8];
  return Napi::Boolean::New(args.Env(), !ExternalBuffer(args.Env(), probe, sizeof probe).IsEmpty());
}

Napi::Value MappedSize(Context& context, const Args& args) {
  const size_t size = context.reader(args).map().map.size;
  return Napi::Number::New(args.Env(), static_cast<double>(size));
}

// Takes a read transaction, a window's index and the offset in the file at which windows stop.
Napi::Value Window(Context& context, const Args& args) {
  const lmv_map map = context.reader(args).map().map;
  const size_t index = ToSize(args[1]);
  const size_t end = std::min(ToSize(args[2]), map.size);
  if (end == 0 || index > (end - 1) / kWindowStride) RefuseCall("window");
  const size_t start = index * kWindowStride;
  return ExternalBuffer(args.Env(), map.base + start, std::min(end - start, 2 * kWindowStride));
}

// A part of a read transaction's snapshot, from the first two arguments.
struct FilePart {
  FilePart(const Txn& txn, const Args& args) : offset(ToSize(args[0])), size(ToSize(args[1])) {
    if (txn.writing() || size == 0 || size > kMaxValueSize ||
        offset + size > lmv_txn_bytes(txn.mdb())) {
      RefuseCall("part of the file");
    }
  }

  size_t offset;
  size_t size;
};

Napi::Value Lend(Context& context, const Args& args) {
  Txn& txn = context.txn();
  const FilePart part(txn, args);
  char* loan = txn.env.cow_map->Lend(part.offset, part.size);
  if (!loan) return {};
  const Napi::Value buffer = ExternalBuffer(args.Env(), loan, part.size);
  if (buffer.IsEmpty()) txn.env.cow_map->TakeBack(loan);
  return buffer;
}

// Detaches a buffer. One that is detached already was transferred, and stays on loan for good.
Napi::Value TakeBack(Context& context, const Args& args) {
  auto buffer = args[1].As<Napi::ArrayBuffer>();
  if (buffer.IsDetached()) return {};
  char* loan = static_cast<char*>(buffer.Data());
  if (napi_detach_arraybuffer(args.Env(), buffer) != napi_ok || !buffer.IsDetached()) return {};
  const std::shared_ptr<CopyOnWriteMap>& cow_map = context.env(args).cow_map;
  if (private_pages::kCanDiscard) {
    cow_map->TakeBack(loan);
  } else {
    // That unmaps it here. Code that still reads it in the background holds its buffer.
    buffer.AddFinalizer([cow_map](Napi::Env, char* gone) { cow_map->TakeBack(gone); }, loan);
  }
  return {};
}

// An object that keeps the addresses of an env's loans mapped until it is collected.
Napi::Value KeepCopyOnWriteMap(Context& context, const Args& args) {
  using Owner = std::shared_ptr<CopyOnWriteMap>;
  return Napi::External<Owner>::New(args.Env(), new Owner(context.env(args).cow_map),
                                    [](Napi::Env, Owner* owner) { delete owner; });
}

// External strings are newer than the Node-API version that we need, so they are looked up.
using MakeString = napi_status(NAPI_CDECL*)(napi_env, void* units, size_t length, napi_finalize,
                                            void* hint, napi_value* result, bool* copied);

MakeString FindStringMaker(const char* name) {
#ifdef _WIN32
  return reinterpret_cast<MakeString>(
      reinterpret_cast<void (*)()>(GetProcAddress(GetModuleHandleW(nullptr), name)));
#else
  return reinterpret_cast<MakeString>(dlsym(RTLD_DEFAULT, name));
#endif
}

// A string over the map, of one or two bytes a character. Undefined where JS has to copy.
Napi::Value PinString(Context& context, const Args& args) {
  static const MakeString latin1 = FindStringMaker("node_api_create_external_string_latin1");
  static const MakeString utf16 = FindStringMaker("node_api_create_external_string_utf16");
  Txn& txn = context.txn();
  const FilePart part(txn, args);
  const size_t width = args[2].As<Napi::Boolean>() ? 2 : 1;
  const MakeString make = width == 2 ? utf16 : latin1;
  if (!make || part.offset % width != 0) return {};

  using Holder = std::shared_ptr<Reader>;
  auto holder = std::make_unique<Holder>(txn.Pin());
  if (!*holder) return {};
  const auto release = [](napi_env, void*, void* hint) { delete static_cast<Holder*>(hint); };
  char* units = (*holder)->map().map.base + part.offset;
  napi_value string;
  bool copied;
  if (make(args.Env(), units, part.size / width, release, holder.get(), &string, &copied) !=
      napi_ok) {
    return {};
  }
  holder.release();
  return {args.Env(), string};
}

// The UTF-16 length of a range of well-formed UTF-8.
Napi::Value CountUnits(Context&, const Args& args) {
  const Span<uint8_t> text(args[0], napi_uint8_array);
  const size_t start = ToSize(args[1]), end = ToSize(args[2]);
  if (start > end || end > text.size) RefuseCall("range");
  size_t units = 0;
  // Blocks whose sum fits a byte let the compiler keep sixteen or more lanes.
  for (size_t block = start; block < end; block += 96) {
    uint8_t sum = 0;
    for (size_t i = block; i < std::min(end, block + 96); i++) {
      sum += ((text.data[i] & 0xC0) != 0x80) + (text.data[i] >= 0xF0);
    }
    units += sum;
  }
  return Napi::Number::New(args.Env(), static_cast<double>(units));
}

}  // namespace

void AddMemoryCalls(Exports& exports) {
  exports.Add<AllowsExternalBuffers>("allowsExternalBuffers");
  exports.Add<MappedSize>("mappedSize");
  exports.Add<Window>("window");
  exports.Add<Lend>("lend");
  exports.Add<TakeBack>("takeBack");
  exports.Add<KeepCopyOnWriteMap>("keepCopyOnWriteMap");
  exports.Add<PinString>("pinString");
  exports.Add<CountUnits>("countUnits");
}

}  // namespace lmview
