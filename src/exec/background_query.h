// Runs a query on the pool's threads. They need no transaction of their own: they only read pages
// under one that the caller keeps open.
#ifndef LMVIEW_EXEC_BACKGROUND_QUERY_H_
#define LMVIEW_EXEC_BACKGROUND_QUERY_H_

#include <exception>
#include <functional>

#include "exec/sink.h"

namespace lmview {

class BackgroundQuery {
 public:
  using MakeCollector = std::function<std::unique_ptr<Collector>(const ScanRange&, const Program&)>;

  // Those to try in turn, before a scan. They may keep the range.
  using MakeShortcuts =
      std::function<std::vector<std::unique_ptr<Shortcut>>(const ScanRange&, const Program&)>;

  struct Options {
    MakeCollector make_collector;
    MakeShortcuts make_shortcuts;  // Called by the constructor.
    unsigned threads;              // The most that work on this query.
    unsigned pool_threads;         // The most that work on all.
    std::function<void()> on_done;
  };

  // It copies the program and the range's keys.
  BackgroundQuery(const ScanRange& range, const uint32_t* words, size_t available, Options options);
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
