// Runs a query on one thread: takes batches from a source, filters them and gives them to a sink.
// A blocking query has one executor, and a query in the background one for each of its threads.
#ifndef LMVIEW_EXEC_EXECUTOR_H_
#define LMVIEW_EXEC_EXECUTOR_H_

#include <utility>

#include "exec/filter.h"
#include "exec/sink.h"

namespace lmview {

// Gives the most rows for each batch. A short range, or a low limit, should not pay for a whole
// page.
class GrowingPace {
 public:
  explicit GrowingPace(const Sink& sink) : rows_(std::clamp<size_t>(sink.Wanted(), 2, 16)) {}
  size_t operator()() {
    return std::exchange(rows_, std::min((rows_ < 16 ? 2 : 4) * rows_, kMaxBatchRows));
  }

 private:
  size_t rows_;
};

class Executor {
 public:
  enum Outcome { kPaused, kSourceEnded, kSourceGaveUp, kSinkFull };

  explicit Executor(const Program& program)
      : program_(program), records_(program), filter_(program, Filter::kDropsRows) {}

  // Before a run of a program that has joins.
  void SetJoined(const JoinedDatabases& joined) { records_.SetJoined(joined); }

  // Before each batch `pace` gives the most rows to read, or 0 to pause. Throws RecordFault, once
  // the sink has had the rows before that record.
  template <typename Pace>
  Outcome Run(Source& source, Sink& sink, Pace&& pace) {
    while (source.state() == Source::kGoing) {
      const size_t most = pace();
      if (most == 0) return kPaused;
      ColumnBatch* const batch = source.Next(records_, {most, sink.Wanted()});
      if (batch && !Feed(*batch, records_.has_condition() && !source.match_count(), sink))
        return kSinkFull;
    }
    return source.state() == Source::kEnded ? kSourceEnded : kSourceGaveUp;
  }

  // Tries the sources in turn, until one does not give up. Gives that one.
  template <typename Pace>
  Source& RunFirst(const Sources& sources, Sink& sink, Pace&& pace) {
    for (const auto& source : sources) {
      if (!sink.Begin(*source) || Run(*source, sink, pace) != kSourceGaveUp) return *source;
    }
    RefuseCall("plan");
  }

  size_t HeldBytes() const { return records_.HeldBytes(); }
  void FreeBuffers() { records_.FreeBuffers(); }
  // Call once the program has been parsed anew.
  void ForgetProgram() { records_.ForgetProgram(), filter_.ForgetProgram(); }

 private:
  bool Feed(ColumnBatch& batch, bool filters, Sink& sink) {
    return TakeOrIsolate(batch, [&] {
      if (filters) filter_.Apply(*program_.where(), batch, batch.selection());
      return batch.selection().empty() || sink.Take(batch);
    });
  }

  const Program& program_;
  RecordBatch records_;
  Filter filter_;
};

}  // namespace lmview

#endif
