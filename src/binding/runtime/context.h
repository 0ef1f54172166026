// The addon's state on one JS thread, and the boundary that every call crosses.
#ifndef LMVIEW_BINDING_RUNTIME_CONTEXT_H_
#define LMVIEW_BINDING_RUNTIME_CONTEXT_H_

#include <napi.h>

#include <memory>
#include <vector>

#include "binding/runtime/notifier.h"
#include "binding/runtime/scratch.h"
#include "exec/program_cache.h"
#include "format/patcher.h"
#include "store/txn/txn.h"

namespace lmview {

// Owns objects that JS knows only by a number.
template <typename T>
class Handles {
 public:
  int Add(std::unique_ptr<T> item) {
    if (free_.empty()) {
      items_.emplace_back();
      free_.push_back(size() - 1);
    }
    const int id = free_.back();
    free_.pop_back();
    items_[id] = std::move(item);
    return id;
  }

  T* Find(int id) const { return id >= 0 && id < size() ? items_[id].get() : nullptr; }

  T& Get(int id) const {
    T* item = Find(id);
    if (!item) RefuseCall("handle");
    return *item;
  }

  std::unique_ptr<T> Take(int id) {
    Get(id);
    free_.push_back(id);
    return std::move(items_[id]);
  }

  int size() const { return static_cast<int>(items_.size()); }

 private:
  std::vector<std::unique_ptr<T>> items_;
  std::vector<int> free_;
};

// Work on a thread of its own. JS reads the outcome after its token is posted.
struct Task {
  std::mutex mutex;
  std::optional<Failure> failure;
  std::vector<double> results;
  std::atomic<bool> cancelled{false};
};

class Context {
 public:
  explicit Context(napi_env js) : js_(js) {}

  // Nothing else may be called before this.
  void Connect(Napi::ArrayBuffer scratch, Napi::Function make_error, Napi::Function listener);
  void CloseEnv(int id);
  // The thread is ending, perhaps in the middle of a transaction.
  void CloseAll();
  // Call inside a catch block: throws what is being handled into JS.
  void ThrowCurrent() noexcept;
  // Ends the wait of a worker that is being stopped, perhaps by the very thread that it waits for.
  Interrupted WhenTerminating() const;

  Scratch& scratch() const {
    if (!scratch_) RefuseCall("first call");
    return *scratch_;
  }

  // The transaction that the scratch buffer names.
  Txn& txn() const {
    Txn& txn = txns.Get(scratch().handle);
    if (!txn.usable()) RefuseCall("transaction");
    return txn;
  }

  // That of the database that the scratch buffer names. Empty for the root.
  Bytes DatabaseName() const { return txn().env.catalog->NameOf(txn().Bind(scratch().db)); }

  // The last of an env's reset read transactions, which it makes if there is none.
  Txn& IdleReader(Env& env) {
    if (env.idle_readers.empty())
      env.idle_readers.push_back(txns.Add(std::make_unique<Txn>(env, Txn::kRead)));
    return txns.Get(env.idle_readers.back());
  }

  // The env that a call's first argument names.
  Env& env(const Napi::CallbackInfo& args) const {
    return envs.Get(args[0].As<Napi::Number>().Int32Value());
  }

  // The open read transaction that a call's first argument names.
  const Txn& reader(const Napi::CallbackInfo& args) const {
    const Txn& txn = txns.Get(args[0].As<Napi::Number>().Int32Value());
    if (!txn.usable() || txn.writing()) RefuseCall("read transaction");
    return txn;
  }

  std::shared_ptr<Notifier> notifier;
  // Node serves each notifier once in a turn of the loop, so passing a token from one to the other
  // and back lets the loop turn.
  std::shared_ptr<Notifier> deferrer;
  ProgramCache programs;
  Patcher patcher;
  uintptr_t probed_depth = 0;  // Where on the stack JS has last found room.
  Handles<Env> envs;
  Handles<Txn> txns;
  Handles<std::shared_ptr<Task>> tasks;

 private:
  napi_env js_;
  Scratch* scratch_ = nullptr;
  Napi::Reference<Napi::ArrayBuffer> scratch_owner_;
  Napi::FunctionReference make_error_;
};

// A typed array argument, seen as items of T.
template <typename T>
struct Span {
  Span(const Napi::Value& value, napi_typedarray_type expected) {
    napi_typedarray_type type;
    size_t length;
    void* bytes;
    if (napi_get_typedarray_info(value.Env(), value, &type, &length, &bytes, nullptr, nullptr) !=
            napi_ok ||
        type != expected) {
      RefuseCall("array");
    }
    data = static_cast<T*>(bytes);
    size = length * (type == napi_int32_array ? 4 : 1) / sizeof(T);
  }

  // The whole of an ArrayBuffer, which Node finds in half the time.
  explicit Span(const Napi::Value& buffer) {
    void* bytes;
    if (napi_get_arraybuffer_info(buffer.Env(), buffer, &bytes, &size) != napi_ok)
      RefuseCall("buffer");
    data = static_cast<T*>(bytes);
    size /= sizeof(T);
  }

  T* data;
  size_t size;
};

inline Bytes ToBytes(const Napi::Value& array) {
  const Span<char> span(array, napi_uint8_array);
  return {span.data, span.size};
}

// An array of Uint8Arrays.
inline std::vector<Bytes> ToChunks(const Napi::Value& value) {
  const auto array = value.As<Napi::Array>();
  std::vector<Bytes> chunks(array.Length());
  for (uint32_t i = 0; i < chunks.size(); i++) chunks[i] = ToBytes(array.Get(i));
  return chunks;
}

inline Napi::Value ToBuffer(Napi::Env js, Bytes bytes) {
  return Napi::Buffer<char>::Copy(js, bytes.data(), bytes.size());
}

inline Napi::Value ToNumber(const Napi::CallbackInfo& args, size_t number) {
  return Napi::Number::New(args.Env(), static_cast<double>(number));
}

// A number argument that is a size or an offset.
size_t ToSize(const Napi::Value& value);

// Puts functions on the addon's exports.
class Exports {
 public:
  Exports(Napi::Object object, Context& context) : object_(object), context_(context) {}

  // For calls that pass everything through the scratch buffer.
  template <void (*Call)(Context&)>
  void Add(const char* name) {
    Define(name, [](napi_env js, napi_callback_info info) -> napi_value {
      void* data;
      napi_get_cb_info(js, info, nullptr, nullptr, nullptr, &data);
      Context& context = *static_cast<Context*>(data);
      try {
        Call(context);
      } catch (...) {
        context.ThrowCurrent();
      }
      return nullptr;
    });
  }

  template <Napi::Value (*Call)(Context&, const Napi::CallbackInfo&)>
  void Add(const char* name) {
    Define(name, [](napi_env js, napi_callback_info info) -> napi_value {
      const Napi::CallbackInfo args(js, info);
      Context& context = *static_cast<Context*>(args.Data());
      try {
        return Call(context, args);
      } catch (...) {
        context.ThrowCurrent();
        return nullptr;
      }
    });
  }

 private:
  void Define(const char* name, napi_callback callback);

  Napi::Object object_;
  Context& context_;
};

void AddEnvCalls(Exports& exports);
void AddTxnCalls(Exports& exports);
void AddReadCalls(Exports& exports);
void AddWriteCalls(Exports& exports);
void AddQueryCalls(Exports& exports);
void AddArrowCalls(Exports& exports);
void AddUpdateCalls(Exports& exports);
void AddChangeCalls(Exports& exports);
void AddIndexCalls(Exports& exports);
void AddCompressionCalls(Exports& exports);
void AddMemoryCalls(Exports& exports);
void AddTaskCalls(Exports& exports);

}  // namespace lmview

#endif
