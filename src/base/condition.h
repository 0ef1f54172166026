// A condition variable whose time limits do not follow changes of the wall clock.
//
// std::condition_variable has those only from glibc 2.30 on, and our binaries must load on 2.28.
#ifndef LMVIEW_BASE_CONDITION_H_
#define LMVIEW_BASE_CONDITION_H_

#include <chrono>
#include <mutex>

#ifdef __linux__
#include <pthread.h>
#include <time.h>
#else
#include <condition_variable>
#endif

namespace lmview {

class Condition {
 public:
  using Lock = std::unique_lock<std::mutex>;
  using Clock = std::chrono::steady_clock;

  Condition(const Condition&) = delete;
  Condition& operator=(const Condition&) = delete;

  template <typename Predicate>
  void Wait(Lock& lock, Predicate holds) {
    while (!holds()) Sleep(lock);
  }

  // False if the time has run out.
  template <typename Predicate>
  bool WaitFor(Lock& lock, Clock::duration limit, Predicate holds) {
    const auto deadline = Clock::now() + limit;
    while (!holds()) {
      if (Clock::now() >= deadline) return false;
      SleepUntil(lock, deadline);
    }
    return true;
  }

#ifdef __linux__
  Condition() {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&native_, &attributes);
    pthread_condattr_destroy(&attributes);
  }
  ~Condition() { pthread_cond_destroy(&native_); }

  void NotifyOne() { pthread_cond_signal(&native_); }
  void NotifyAll() { pthread_cond_broadcast(&native_); }

 private:
  void Sleep(Lock& lock) { pthread_cond_wait(&native_, lock.mutex()->native_handle()); }

  // On Linux the steady clock is CLOCK_MONOTONIC.
  void SleepUntil(Lock& lock, Clock::time_point deadline) {
    const auto time = std::chrono::nanoseconds(deadline.time_since_epoch()).count();
    const timespec until{time / 1'000'000'000, time % 1'000'000'000};
    pthread_cond_timedwait(&native_, lock.mutex()->native_handle(), &until);
  }

  pthread_cond_t native_;
#else
  Condition() = default;

  void NotifyOne() { native_.notify_one(); }
  void NotifyAll() { native_.notify_all(); }

 private:
  void Sleep(Lock& lock) { native_.wait(lock); }
  void SleepUntil(Lock& lock, Clock::time_point deadline) { native_.wait_until(lock, deadline); }

  std::condition_variable native_;
#endif
};

}  // namespace lmview

#endif
