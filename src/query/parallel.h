// Runs a query on the pool's threads. They need no transaction of their own: they only read pages
// under one that the caller keeps open.
#ifndef LMVIEW_QUERY_PARALLEL_H_
#define LMVIEW_QUERY_PARALLEL_H_

#include <exception>
#include <functional>

#include "query/collector.h"

namespace lmview {

class BackgroundQuery {
 public:
  using MakeCollector = std::function<std::unique_ptr<Collector>(const Extent&, const Program&)>;

  // Those to try in turn, before a scan. They may keep the extent.
  using MakeShortcuts =
      std::function<std::vector<std::unique_ptr<Shortcut>>(const Extent&, const Program&)>;

  struct Options {
    MakeCollector make_collector;
    MakeShortcuts make_shortcuts;  // Called by the constructor.
    unsigned threads;              // The most that work on this query.
    unsigned pool_threads;         // The most that work on all.
    std::function<void()> on_done;
  };

  // It copies the program and the extent's keys.
  BackgroundQuery(const Extent& extent, const uint32_t* words, size_t available, Options options);
  BackgroundQuery(const BackgroundQuery&) = delete;
  BackgroundQuery& operator=(const BackgroundQuery&) = delete;
  // Calls the work off, and waits until no thread is reading.
  ~BackgroundQuery();

  // What the collectors have written, once `on_done` has been called. Throws what stopped them.
  Bytes Result() const;

 private:
  struct Scan;
  class ScanLane;

  std::shared_ptr<Scan> scan_;
};

}  // namespace lmview

#endif
