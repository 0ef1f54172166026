// Runs a query on the pool's threads. They need no transaction of their own: they only read pages
// under one that the caller keeps open.
#ifndef LMVIEW_EXEC_THREADS_BACKGROUND_QUERY_H_
#define LMVIEW_EXEC_THREADS_BACKGROUND_QUERY_H_

#include <exception>
#include <functional>

#include "exec/memory_budget.h"
#include "exec/sink.h"

namespace lmview {

class BackgroundQuery {
 public:
  // These two may keep their arguments.
  using MakeSink =
      std::function<std::unique_ptr<ResultSink>(const ScanRange&, const Program&, MemoryBudget&)>;
  using MakeSources = std::function<Sources(const ScanRange&, const Program&)>;

  struct Options {
    MakeSink make_sink;
    MakeSources make_sources;  // Those to try in turn. The constructor calls it.
    JoinedDatabases joined;
    unsigned threads;       // The most that work on this query.
    unsigned pool_threads;  // The most that work on all.
    std::function<void()> on_done;
  };

  // It copies the program and the range's keys.
  BackgroundQuery(const ScanRange& range, const uint32_t* words, size_t available, Options options);
  BackgroundQuery(const BackgroundQuery&) = delete;
  BackgroundQuery& operator=(const BackgroundQuery&) = delete;
  // Calls the work off, and waits until no thread is reading.
  ~BackgroundQuery();

  // What the sinks have written, once `on_done` has been called. Throws what stopped them.
  Bytes Result() const;

 private:
  struct Shared;
  class QueryLane;

  std::shared_ptr<Shared> shared_;
};

}  // namespace lmview

#endif
