#include "binding/runtime/context.h"

namespace lmview {

void Context::Connect(Napi::ArrayBuffer scratch, Napi::Function make_error,
                      Napi::Function listener) {
  if (scratch.ByteLength() != sizeof(Scratch)) RefuseCall("scratch buffer");
  notifier = Notifier::Create(js_, listener);
  deferrer = Notifier::Create(js_, listener);
  make_error_ = Napi::Persistent(make_error);
  scratch_owner_ = Napi::Persistent(scratch);
  scratch_ = static_cast<Scratch*>(scratch.Data());
}

void Context::CloseEnv(int id) {
  const Env& env = envs.Get(id);
  for (int txn = 0; txn < txns.size(); txn++) {
    if (txns.Find(txn) && &txns.Get(txn).env == &env) txns.Take(txn);
  }
  envs.Take(id);
}

void Context::CloseAll() {
  for (int id = 0; id < tasks.size(); id++) {
    if (const auto* task = tasks.Find(id)) (*task)->cancelled = true;
  }
  for (int id = 0; id < envs.size(); id++) {
    if (envs.Find(id)) CloseEnv(id);
  }
}

void Context::ThrowCurrent() noexcept {
  try {
    const Failure failure = CurrentFailure();
    const int status = failure.status > 0 ? ToNodeErrno(failure.status) : failure.status;
    const Napi::Value code =
        failure.code ? Napi::Value::From(js_, failure.code) : Napi::Value::From(js_, status);
    if (make_error_.IsEmpty()) {
      napi_throw_error(js_, failure.code, failure.detail.c_str());
    } else {
      napi_throw(js_, make_error_.Call({code, Napi::String::New(js_, failure.detail)}));
    }
  } catch (const Napi::Error& error) {
    // Wording the error failed: the stack is full, or the thread is being terminated.
    napi_throw(js_, error.Value());
  } catch (...) {
    napi_throw_error(js_, "ENOMEM", "Out of memory.");
  }
}

Interrupted Context::WhenTerminating() const {
  // Calls that might run JS fail from the moment that a thread is told to stop.
  return [js = js_] {
    napi_value value;
    bool same;
    napi_get_undefined(js, &value);
    return napi_strict_equals(js, value, value, &same) != napi_ok;
  };
}

size_t ToSize(const Napi::Value& value) {
  const int64_t size = value.As<Napi::Number>().Int64Value();
  if (size < 0) RefuseCall("size");
  return static_cast<size_t>(size);
}

void Exports::Define(const char* name, napi_callback callback) {
  napi_value function = nullptr;
  napi_create_function(object_.Env(), name, NAPI_AUTO_LENGTH, callback, &context_, &function);
  object_.Set(name, function);
}

}  // namespace lmview
