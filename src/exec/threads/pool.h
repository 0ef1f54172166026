// The threads that run queries for the whole process. They are not libuv's, so a slow query never
// holds up a file read.
#ifndef LMVIEW_EXEC_THREADS_POOL_H_
#define LMVIEW_EXEC_THREADS_POOL_H_

#include <chrono>
#include <memory>

namespace lmview {

// How long a lane works before it lets another have the thread.
constexpr std::chrono::microseconds kTurn{400};

// Work that can be done a little at a time, so that many queries share few threads.
class Lane {
 public:
  virtual ~Lane() = default;

  // Works for a fraction of a millisecond, and tells whether there is more. It does not throw.
  virtual bool Advance() = 0;
};

// `threads` is the most that the pool may grow to. They end when they have been idle for a while.
void AddToPool(std::shared_ptr<Lane> lane, unsigned threads);

}  // namespace lmview

#endif
