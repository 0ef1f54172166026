#include "binding/runtime/notifier.h"

#include <cstdint>

#include "base/errors.h"

namespace lmview {
namespace {

void CallListener(napi_env env, napi_value listener, void*, void* data) {
  if (!env) return;
  napi_value token, receiver;
  napi_create_int32(env, static_cast<int>(reinterpret_cast<intptr_t>(data)), &token);
  napi_get_undefined(env, &receiver);
  napi_call_function(env, receiver, listener, 1, &token, nullptr);
}

}  // namespace

std::shared_ptr<Notifier> Notifier::Create(napi_env env, napi_value listener) {
  using Owner = std::shared_ptr<Notifier>;
  auto notifier = std::make_shared<Notifier>();
  const auto finalize = [](napi_env, void* data, void*) {
    const std::unique_ptr<Owner> owner(static_cast<Owner*>(data));
    std::lock_guard lock((*owner)->mutex_);
    (*owner)->function_ = nullptr;
  };
  auto owner = std::make_unique<Owner>(notifier);
  napi_value name;
  napi_create_string_utf8(env, "lmview", NAPI_AUTO_LENGTH, &name);
  if (napi_create_threadsafe_function(env, listener, nullptr, name, 0, 1, owner.get(), finalize,
                                      nullptr, CallListener, &notifier->function_) != napi_ok) {
    RefuseCall("listener");
  }
  owner.release();
  notifier->KeepAlive(env, false);
  return notifier;
}

void Notifier::Post(int token) {
  std::lock_guard lock(mutex_);
  if (!function_) return;
  void* data = reinterpret_cast<void*>(static_cast<intptr_t>(token));
  // After napi_closing the function may be freed at any time.
  if (napi_call_threadsafe_function(function_, data, napi_tsfn_nonblocking) == napi_closing) {
    function_ = nullptr;
  }
}

void Notifier::KeepAlive(napi_env env, bool keep) {
  std::lock_guard lock(mutex_);
  if (function_)
    (keep ? napi_ref_threadsafe_function : napi_unref_threadsafe_function)(env, function_);
}

}  // namespace lmview
