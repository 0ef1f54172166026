// Wakes a JS thread from any other thread, with a token that says for whom.
#ifndef LMVIEW_BINDING_RUNTIME_NOTIFIER_H_
#define LMVIEW_BINDING_RUNTIME_NOTIFIER_H_

#include <node_api.h>

#include <memory>
#include <mutex>

#include "store/write/waker.h"

namespace lmview {

class Notifier final : public Waker {
 public:
  static std::shared_ptr<Notifier> Create(napi_env env, napi_value listener);

  void Post(int token) override;
  // Whether waiting for a token keeps the event loop alive. JS thread only.
  void KeepAlive(napi_env env, bool keep);

 private:
  std::mutex mutex_;
  napi_threadsafe_function function_ = nullptr;
};

}  // namespace lmview

#endif
