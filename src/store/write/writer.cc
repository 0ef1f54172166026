#include "store/write/writer.h"

#include <chrono>
#include <utility>

#include "base/condition.h"
#include "base/errors.h"

namespace lmview {
namespace {

using std::chrono::milliseconds;

// An offer lapses after this long. The JS thread may be blocked on something that needs the lock:
// execSync of another writer, or Atomics.wait on a worker.
constexpr milliseconds kLease{100};
// A loop that is always that busy would miss every offer, so after a lapse it waits for the next.
constexpr milliseconds kWaitAfterLapse{10};
// The thread ends when it has had no work for this long, so that idle envs have none.
constexpr milliseconds kIdleTime{1000};

enum class Phase { kIdle, kLocking, kOffered, kClaimed, kCommitting, kAborting, kApplying };

}  // namespace

struct Writer::Exchange {
  using Lock = Condition::Lock;

  void Run();
  void Serve(Lock& lock);
  void ApplyBatch(Lock& lock, std::optional<WriteLock>& write);
  void Finish(std::optional<Failure> outcome, News kind = kFinished);

  EnvRef env;
  std::shared_ptr<Catalog> catalog;  // A commit reads its names.
  std::shared_ptr<Waker> waker;
  int token = 0;

  std::mutex mutex;
  Condition changed;
  Phase phase = Phase::kIdle;
  bool wanted = false;
  bool stopping = false;
  Batch batch;
  std::string results;
  std::optional<News> finished;
  std::optional<Failure> failure;
  MDB_txn* txn = nullptr;
  bool lapsed = false;
  bool running = false;
};

void Writer::Exchange::Run() {
  Lock lock(mutex);
  while (changed.WaitFor(lock, kIdleTime, [this] { return wanted || stopping; }) && !stopping) {
    try {
      Serve(lock);
    } catch (...) {
      if (!lock) lock.lock();
      // Nobody waits to hear of a failure to lock if the request was withdrawn.
      if (wanted || phase != Phase::kLocking) Finish(CurrentFailure());
    }
    phase = Phase::kIdle;
    changed.NotifyAll();
  }
  running = false;
  changed.NotifyAll();
}

void Writer::Exchange::Serve(Lock& lock) {
  phase = Phase::kLocking;
  lock.unlock();
  std::optional<WriteLock> write(std::in_place, *env, nullptr);
  lock.lock();
  if (!wanted) return;
  if (batch) return ApplyBatch(lock, write);

  txn = write->txn();
  phase = Phase::kOffered;
  waker->Post(token);
  changed.NotifyAll();
  if (!changed.WaitFor(lock, kLease, [this] { return phase != Phase::kOffered || !wanted; })) {
    // The JS thread asks again when it reads the token.
    lapsed = true;
    wanted = false;
  }
  if (phase == Phase::kOffered) return;

  changed.Wait(lock, [this] { return phase != Phase::kClaimed; });
  const bool commit = phase == Phase::kCommitting;
  lock.unlock();
  if (commit) write->Commit();
  write.reset();
  lock.lock();
  Finish(std::nullopt);
}

void Writer::Exchange::ApplyBatch(Lock& lock, std::optional<WriteLock>& write) {
  Batch own = std::exchange(batch, nullptr);
  phase = Phase::kApplying;
  lock.unlock();
  auto outcome = own(write->txn());
  const bool applied = outcome.has_value();
  if (applied) write->Commit();
  write.reset();
  own = nullptr;
  lock.lock();
  if (applied) results = std::move(*outcome);
  Finish(std::nullopt, applied ? kApplied : kDeclined);
}

void Writer::Exchange::Finish(std::optional<Failure> outcome, News kind) {
  wanted = false;
  batch = nullptr;
  finished = kind;
  failure = std::move(outcome);
  waker->Post(token);
}

Writer::Writer(EnvRef env, std::shared_ptr<Catalog> catalog, std::shared_ptr<Waker> waker,
               int token)
    : exchange_(std::make_shared<Exchange>()) {
  exchange_->env = std::move(env);
  exchange_->catalog = std::move(catalog);
  exchange_->waker = std::move(waker);
  exchange_->token = token;
}

Writer::~Writer() {
  Exchange::Lock lock(exchange_->mutex);
  exchange_->stopping = true;
  exchange_->wanted = false;
  exchange_->batch = nullptr;
  if (exchange_->phase == Phase::kClaimed) exchange_->phase = Phase::kAborting;
  // Another process may hold the lock for any length of time. The thread then ends by itself.
  const bool blocked = exchange_->phase == Phase::kLocking;
  exchange_->changed.NotifyAll();
  if (blocked) return;
  exchange_->changed.Wait(lock, [this] { return !exchange_->running; });
  // Here, and not on that thread, so that the files are closed when the env is.
  exchange_->catalog.reset();
  exchange_->env.reset();
}

void Writer::Request(Batch batch) {
  Exchange& exchange = *exchange_;
  Exchange::Lock lock(exchange.mutex);
  if (!exchange.running) {
    StartThread([shared = exchange_] { shared->Run(); });
    exchange.running = true;
  }
  exchange.wanted = true;
  exchange.batch = std::move(batch);
  const bool lapsed = std::exchange(exchange.lapsed, false) && !exchange.batch;
  lock.unlock();
  exchange.changed.NotifyAll();
  if (!lapsed) return;
  lock.lock();
  exchange.changed.WaitFor(lock, kWaitAfterLapse,
                           [&] { return exchange.phase == Phase::kOffered || !exchange.wanted; });
}

Writer::News Writer::Poll(MDB_txn*& txn) {
  Exchange& exchange = *exchange_;
  std::lock_guard lock(exchange.mutex);
  if (const auto finished = std::exchange(exchange.finished, std::nullopt)) {
    if (exchange.failure) throw *exchange.failure;
    return *finished;
  }
  if (exchange.phase == Phase::kOffered && exchange.wanted) {
    exchange.phase = Phase::kClaimed;
    exchange.wanted = false;
    txn = exchange.txn;
    return kClaimed;
  }
  const bool busy = exchange.phase != Phase::kIdle && exchange.phase != Phase::kLocking;
  return exchange.wanted || busy ? kNothingYet : kIdle;
}

std::string Writer::TakeResults() {
  std::lock_guard lock(exchange_->mutex);
  return std::exchange(exchange_->results, {});
}

void Writer::HandBack(bool commit) {
  {
    std::lock_guard lock(exchange_->mutex);
    if (exchange_->phase != Phase::kClaimed) return;
    exchange_->phase = commit ? Phase::kCommitting : Phase::kAborting;
  }
  exchange_->changed.NotifyAll();
}

bool Writer::IsCommitting() {
  std::lock_guard lock(exchange_->mutex);
  return exchange_->phase == Phase::kCommitting;
}

void Writer::Withdraw() {
  Exchange& exchange = *exchange_;
  Exchange::Lock lock(exchange.mutex);
  if (exchange.phase == Phase::kClaimed) RefuseCall("time to withdraw");
  exchange.wanted = exchange.lapsed = false;
  exchange.batch = nullptr;
  exchange.changed.NotifyAll();
  exchange.changed.Wait(
      lock, [&] { return exchange.phase == Phase::kIdle || exchange.phase == Phase::kLocking; });
}

}  // namespace lmview
