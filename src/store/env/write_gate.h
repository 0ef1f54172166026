// A mutex that a thread can stop waiting for.
#ifndef LMVIEW_STORE_ENV_WRITE_GATE_H_
#define LMVIEW_STORE_ENV_WRITE_GATE_H_

#include <functional>

#include "base/condition.h"
#include "base/errors.h"

namespace lmview {

// Asked now and then while a thread waits for a writer of this process: whether to stop waiting.
using Interrupted = std::function<bool()>;

class WriteGate {
 public:
  // Holds the gate for as long as it lives.
  class Pass {
   public:
    Pass(WriteGate& gate, const Interrupted& interrupted) : gate_(gate) {
      Condition::Lock lock(gate.mutex_);
      while (!gate.opened_.WaitFor(lock, kCheckInterval, [&] { return !gate.is_held_; })) {
        if (interrupted && interrupted())
          Refuse("ERR_ENV_CLOSED", "The thread is being terminated.");
      }
      gate.is_held_ = true;
    }
    Pass(const Pass&) = delete;
    Pass& operator=(const Pass&) = delete;
    ~Pass() {
      std::lock_guard lock(gate_.mutex_);
      gate_.is_held_ = false;
      gate_.opened_.NotifyOne();
    }

   private:
    WriteGate& gate_;
  };

 private:
  static constexpr std::chrono::milliseconds kCheckInterval{50};

  std::mutex mutex_;
  Condition opened_;
  bool is_held_ = false;
};

}  // namespace lmview

#endif
