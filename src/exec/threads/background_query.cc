#include "exec/threads/background_query.h"

#include <chrono>
#include <condition_variable>
#include <mutex>

#include "exec/executor.h"
#include "exec/owned_query.h"
#include "exec/threads/pool.h"

namespace lmview {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::microseconds;

// A query that ends within this is not worth waking more threads for.
constexpr microseconds kFirstTurn{100};
// Each partition's lane reads every row, so more of them would cost more than they save.
constexpr size_t kMaxPartitions = 4;
// Past this share of the rows, too much work would be thrown away.
constexpr double kLatestRestart = 0.25;

// In the whole process. Partitions add work, which pays only on threads that would be idle.
std::atomic<size_t> open_queries{0};

// How the lanes divide the work. A query starts with the first, and most end there.
enum class Pass {
  kByRows,
  // A sink has met many keys. Each lane reads all rows anew, and takes one partition of the keys.
  kByKeys,
  // That has failed. Only by rows is a fault the one that a single thread would meet, and is memory
  // kept within what a single thread would need.
  kByRowsAgain,
};

}  // namespace

struct BackgroundQuery::Shared : OwnedQuery {
  Shared(const ScanRange& whole, const uint32_t* program_words, size_t available, Options given)
      : OwnedQuery(whole, program_words, available), options(std::move(given)) {
    budget.emplace(program.max_memory);
    sources = options.make_sources(range, program);
  }

  // No part after this one is needed.
  void StopAfter(size_t part) {
    for (size_t last = last_part; part < last && !last_part.compare_exchange_weak(last, part);) {
    }
  }

  // Of several faults, the first in the scan's order is the one that a single thread would meet.
  void Fault(uint64_t order) {
    StopAfter(order >> kPartShift);
    std::lock_guard lock(mutex);
    if (fault && fault_order <= order) return;
    fault = std::current_exception();
    fault_order = order;
  }

  void Merge(std::unique_ptr<ResultSink> sink) {
    const CancelCheck check(&cancelled);
    sink->Seal(check);
    std::lock_guard lock(merging);
    if (failed) return;
    // A merge that throws leaves both unusable, which the next one must know.
    try {
      merged ? merged->Merge(*sink, check) : void(merged = std::move(sink));
    } catch (...) {
      failed = true;
      throw;
    }
  }

  // Ends the first pass in favour of the second, if this sink would gain by that.
  void ConsiderPartitions(const ResultSink& sink) {
    const auto progress =
        pass == Pass::kByRows && parts > 1 ? sources.back()->progress() : std::nullopt;
    if (!progress || *progress > kLatestRestart || open_queries > 1) return;
    std::vector<uint32_t> columns = sink.ColumnsToPartition(*progress);
    if (columns.empty()) return;
    std::lock_guard lock(mutex);
    partitioned = std::move(columns);
    failed = true;
  }

  // Once no lane is left: tells whether there is another pass, and forgets this one if so.
  bool BeginNextPass() {
    if (pass == Pass::kByRows && !partitioned.empty()) {
      pass = Pass::kByKeys;
    } else if (pass == Pass::kByKeys && fault) {
      pass = Pass::kByRowsAgain;
    } else {
      return false;
    }
    merged.reset();
    fault = nullptr;
    failed = false;
    next_part = 0;
    last_part = SIZE_MAX;
    return true;
  }

  void Finish() {
    if (fault && !failed && merged && merged->CanEndBefore(fault_order)) fault = nullptr;
    if (!fault) merged->Write(result, CancelCheck(&cancelled));
  }

  const Options options;
  std::optional<MemoryBudget> budget;
  // The first lane tries these in turn, and splits the last for other lanes if it can.
  Sources sources;
  size_t parts = 0;
  Pass pass = Pass::kByRows;
  std::atomic<size_t> next_part{0};
  std::atomic<size_t> last_part{SIZE_MAX};
  std::atomic<bool> cancelled{false};
  // This pass is given up: for the next one, or for an error other than a malformed record.
  std::atomic<bool> failed{false};

  std::mutex merging;
  std::unique_ptr<ResultSink> merged;

  std::mutex mutex;
  std::condition_variable idle;
  unsigned reading = 0;               // The lanes that are in a turn.
  unsigned lanes = 1;                 // Those that have not ended.
  std::vector<uint32_t> partitioned;  // The columns of the key, for the second pass.
  std::exception_ptr fault;
  uint64_t fault_order = 0;
  Buffer result;
  bool done = false;
};

class BackgroundQuery::QueryLane final : public Lane {
 public:
  QueryLane(std::shared_ptr<Shared> shared, bool is_first)
      : shared_(std::move(shared)), query_(*shared_), may_add_lanes_(is_first) {}

  bool Advance() override {
    std::unique_lock lock(query_.mutex);
    if (query_.cancelled) return false;
    query_.reading++;
    lock.unlock();
    bool more = false;
    Attempt([&] { more = TakeTurn(); });
    const bool done = !more && End();
    lock.lock();
    query_.done = query_.done || done;
    if (--query_.reading == 0) query_.idle.notify_all();
    lock.unlock();
    if (done) query_.options.on_done();
    return more;
  }

 private:
  template <typename Work>
  void Attempt(Work work) {
    try {
      work();
    } catch (const RecordFault& fault) {
      query_.Fault(fault.order);
    } catch (...) {
      query_.failed = true;
      query_.Fault(0);
    }
  }

  // Tells whether there is more to do.
  bool TakeTurn() {
    last_batch_ = Clock::now();
    const auto deadline =
        last_batch_ +
        (may_add_lanes_ && (sources_tried_ == 0 || query_.parts > 0) ? kFirstTurn : kTurn);
    if (!executor_)
      (executor_ = std::make_unique<Executor>(query_.program))->SetJoined(query_.options.joined);
    if (!sink_) sink_ = query_.options.make_sink(query_.range, query_.program, *query_.budget);
    Executor::Outcome outcome;
    do {
      if (!source_ && !NextSource()) return false;
      outcome = executor_->Run(*source_, *sink_, [&] { return RowsForBatch(deadline); });
      if (outcome == Executor::kSinkFull) return query_.StopAfter(part_), false;
      if (outcome == Executor::kSourceEnded && query_.parts == 0) return false;
      if (outcome != Executor::kPaused) source_.reset();
    } while (outcome != Executor::kPaused);
    query_.ConsiderPartitions(*sink_);
    if (query_.failed || part_ > query_.last_part) return false;
    if (ShouldMergeEarly()) query_.Merge(std::move(sink_));
    if (query_.parts > 0 && std::exchange(may_add_lanes_, false)) AddLanes(LaneCount() - 1);
    return true;
  }

  bool ShouldMergeEarly() const {
    return query_.parts > 1 && query_.pass != Pass::kByKeys && sink_->ShouldMergeEarly();
  }

  size_t RowsForBatch(Clock::time_point deadline) {
    const auto before = std::exchange(last_batch_, Clock::now());
    if (!std::exchange(has_batch_in_turn_, true)) return batch_rows_;
    // Where rows are slow, fewer at a time keep turns short, and the end of a query prompt.
    batch_rows_ = last_batch_ - before > kTurn ? (std::min(batch_rows_, kMaxRecords) + 3) / 4
                                               : std::min(4 * batch_rows_, kMaxBatchRows);
    if (last_batch_ < deadline && !query_.cancelled && part_ <= query_.last_part &&
        !ShouldMergeEarly())
      return batch_rows_;
    has_batch_in_turn_ = false;
    return 0;
  }

  // The plan's next source, or the next part of its last one. False if there is no more to read.
  bool NextSource() {
    if (query_.pass == Pass::kByKeys) {
      if (sources_tried_++ > 0) return false;
      sink_->SetPartition({query_.partitioned, query_.next_part++, PartitionCount()});
      return source_ = query_.sources.back()->Copy(), true;
    }
    if (query_.parts == 0) {
      std::unique_ptr<Source>& next = query_.sources.at(sources_tried_++);
      if (!sink_->Begin(*next)) return false;
      const size_t threads = query_.options.threads;
      if (threads > 1 && &next == &query_.sources.back()) query_.parts = next->Split(threads);
      if (query_.parts == 0) return source_ = std::move(next), true;
    }
    part_ = query_.next_part++;
    if (part_ >= query_.parts || part_ > query_.last_part) return false;
    source_ = query_.sources.back()->Part(part_);
    return true;
  }

  size_t LaneCount() const { return std::min<size_t>(query_.options.threads, query_.parts); }
  size_t PartitionCount() const { return std::min(LaneCount(), kMaxPartitions); }

  void AddLanes(size_t count) {
    for (size_t i = 0; i < count; i++) {
      // Under the lock, so that the lane is counted before it can end.
      std::lock_guard lock(query_.mutex);
      AddToPool(std::make_shared<QueryLane>(shared_, false), query_.options.pool_threads);
      query_.lanes++;
    }
  }

  // After the last lane of a pass has left, and BeginNextPass.
  void AddLanesForPass() {
    if (query_.pass == Pass::kByKeys) return AddLanes(PartitionCount());
    query_.sources.back() = query_.sources.back()->Copy();
    AddLanes(LaneCount());
  }

  // Tells whether it was the last.
  bool Leave() {
    std::lock_guard lock(query_.mutex);
    return --query_.lanes == 0;
  }

  // Tells whether this was the last lane of all, which writes the result.
  bool End() {
    if (sink_ && !query_.failed) Attempt([&] { query_.Merge(std::move(sink_)); });
    sink_.reset();
    if (!Leave()) return false;
    while (query_.BeginNextPass()) {
      // It counts itself, so that the pass cannot end before all of its lanes have been added.
      query_.lanes = 1;
      Attempt([&] { AddLanesForPass(); });
      if (!Leave()) return false;
    }
    Attempt([&] { query_.Finish(); });
    query_.merged.reset();
    return true;
  }

  const std::shared_ptr<Shared> shared_;
  Shared& query_;
  bool may_add_lanes_;  // The first lane does so after its first turn on a source that has parts.
  std::unique_ptr<Executor> executor_;
  std::unique_ptr<ResultSink> sink_;
  std::unique_ptr<Source> source_;
  size_t sources_tried_ = 0;
  size_t part_ = 0;
  size_t batch_rows_ = 1;
  Clock::time_point last_batch_;
  bool has_batch_in_turn_ = false;
};

BackgroundQuery::BackgroundQuery(const ScanRange& range, const uint32_t* words, size_t available,
                                 Options options)
    : shared_(std::make_shared<Shared>(range, words, available, std::move(options))) {
  AddToPool(std::make_shared<QueryLane>(shared_, true), shared_->options.pool_threads);
  open_queries++;
}

BackgroundQuery::~BackgroundQuery() {
  open_queries--;
  std::unique_lock lock(shared_->mutex);
  shared_->cancelled = true;
  shared_->idle.wait(lock, [this] { return shared_->reading == 0; });
}

Bytes BackgroundQuery::Result() const {
  std::lock_guard lock(shared_->mutex);
  if (!shared_->done) RefuseCall("time for a result");
  if (shared_->fault) std::rethrow_exception(shared_->fault);
  return shared_->result.bytes();
}

}  // namespace lmview
