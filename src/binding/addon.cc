// The entry point, run once for each JS thread that loads the addon.
#include <chrono>

#include "binding/runtime/context.h"

static_assert(sizeof(size_t) == 8, "lmview needs a 64-bit platform");

namespace lmview {
namespace {

Napi::Value Connect(Context& context, const Napi::CallbackInfo& args) {
  context.Connect(args[0].As<Napi::ArrayBuffer>(), args[1].As<Napi::Function>(),
                  args[2].As<Napi::Function>());
  return {};
}

Napi::Value KeepAlive(Context& context, const Napi::CallbackInfo& args) {
  if (context.notifier) context.notifier->KeepAlive(args.Env(), args[0].As<Napi::Boolean>());
  return {};
}

Napi::Value Defer(Context& context, const Napi::CallbackInfo& args) {
  if (context.deferrer) context.deferrer->Post(args[0].As<Napi::Number>());
  return {};
}

Napi::Value Notify(Context& context, const Napi::CallbackInfo& args) {
  if (context.notifier) context.notifier->Post(args[0].As<Napi::Number>());
  return {};
}

Napi::Value Now(Context&, const Napi::CallbackInfo& args) {
  const std::chrono::duration<double, std::milli> time =
      std::chrono::steady_clock::now().time_since_epoch();
  return Napi::Number::New(args.Env(), time.count());
}

// Whether the stack is as deep as it was when this was last called with Scratch::flags set.
void IsAtProbedDepth(Context& context) {
  const char here = 0;
  const auto depth = reinterpret_cast<uintptr_t>(&here);
  Scratch& scratch = context.scratch();
  scratch.done = depth == context.probed_depth;
  if (scratch.flags) context.probed_depth = depth;
}

Napi::Value Version(Context&, const Napi::CallbackInfo& args) {
  return Napi::String::New(args.Env(), mdb_version(nullptr, nullptr, nullptr));
}

// Makes a new set of calls with state of its own. A module cache can hand one loaded addon to
// several copies of the JS side, and each of those has its own scratch buffer.
Napi::Value Instantiate(const Napi::CallbackInfo& args) {
  Napi::Env js = args.Env();
  auto& contexts = *js.GetInstanceData<std::vector<std::unique_ptr<Context>>>();
  Context& context = *contexts.emplace_back(std::make_unique<Context>(js));
  napi_add_env_cleanup_hook(
      js, [](void* data) { static_cast<Context*>(data)->CloseAll(); }, &context);

  Napi::Object object = Napi::Object::New(js);
  Exports exports(object, context);
  exports.Add<Connect>("connect");
  exports.Add<KeepAlive>("keepAlive");
  exports.Add<Defer>("defer");
  exports.Add<Notify>("notify");
  exports.Add<Now>("now");
  exports.Add<IsAtProbedDepth>("isAtProbedDepth");
  exports.Add<Version>("version");
  AddEnvCalls(exports);
  AddTxnCalls(exports);
  AddReadCalls(exports);
  AddWriteCalls(exports);
  AddQueryCalls(exports);
  AddArrowCalls(exports);
  AddUpdateCalls(exports);
  AddChangeCalls(exports);
  AddIndexCalls(exports);
  AddCompressionCalls(exports);
  AddMemoryCalls(exports);
  AddTaskCalls(exports);
  return object;
}

Napi::Object Init(Napi::Env js, Napi::Object exports) {
  PinAddon();
  js.SetInstanceData(new std::vector<std::unique_ptr<Context>>);
  exports.Set("instantiate", Napi::Function::New(js, Instantiate));
  return exports;
}

}  // namespace
}  // namespace lmview

using lmview::Init;
NODE_API_MODULE(lmview, Init)
