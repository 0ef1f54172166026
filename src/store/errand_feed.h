// Carries an errand's writes to the writer thread, and their results back.
//
// The writes may come in parts, so that the thread applies the first while JS still queues more.
// It holds the write lock meanwhile, so it waits for a limited time.
#ifndef LMVIEW_STORE_ERRAND_FEED_H_
#define LMVIEW_STORE_ERRAND_FEED_H_

#include <chrono>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "base/bytes.h"
#include "store/catalog.h"

namespace lmview {

class ErrandFeed {
 public:
  struct Part {
    Buffer writes;
    std::map<unsigned, std::pair<Catalog::Name, unsigned>> databases;  // By the writes' handles.
  };

  // On the JS thread. After Close, Withdraw does nothing.
  void Add(Part part);
  void Close() { End(kClosed); }
  void Withdraw() { End(kWithdrawn); }

  // On the writer thread. Gives nothing at the end, and then IsWhole tells whether to commit.
  std::optional<Part> Take();
  bool IsWhole();

  // A byte for each write: whether it took effect. It is the writer thread's until it has finished.
  std::string results;

 private:
  enum State { kOpen, kClosed, kWithdrawn };

  void End(State state);

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Part> parts_;
  State state_ = kOpen;
  std::optional<std::chrono::steady_clock::time_point> deadline_;
};

}  // namespace lmview

#endif
