#include "exec/background_query.h"

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <utility>

#include "base/errors.h"
#include "exec/pool.h"

namespace lmview {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::microseconds;

constexpr microseconds kTurn{400};
// A query that ends within this is not worth waking more threads for.
constexpr microseconds kFirstTurn{100};
// Many parts for each thread, so that all finish at about the same time.
constexpr size_t kPartsPerThread = 32;
// A row's number in the scan is its part's, and then its own within that.
constexpr int kRowBits = 44;

}  // namespace

struct BackgroundQuery::Scan {
  Scan(const ScanRange& whole, const uint32_t* program_words, size_t available, Options given)
      : words(program_words, program_words + Program::SizeOf(program_words, available)),
        range(whole),
        options(std::move(given)) {
    program.Parse(words.data(), words.size());
    KeyRange& keys = range.keys;
    std::string* copy = bounds;
    for (MDB_val* key : {&keys.from, &keys.from_value, &keys.to, &keys.prefix}) {
      *key = ValueOf(copy++->assign(BytesOf(*key)));
    }
    shortcuts = options.make_shortcuts(range, program);
  }

  // No part after this one is needed.
  void StopAfter(size_t part) {
    for (size_t last = last_part; part < last && !last_part.compare_exchange_weak(last, part);) {
    }
  }

  // Of several faults, the first in the scan's order is the one that a single thread would meet.
  void Fault(uint64_t order) {
    StopAfter(order >> kRowBits);
    std::lock_guard lock(mutex);
    if (fault && fault_order <= order) return;
    fault = std::current_exception();
    fault_order = order;
  }

  void Finish() {
    const CancelCheck check(&cancelled);
    if (!fault || fault_order > 0) {
      for (size_t i = 1; i < sealed.size(); i++) sealed[0]->Merge(*sealed[i], check);
      if (fault && !sealed.empty() && sealed[0]->CanEndBefore(fault_order)) fault = nullptr;
    }
    if (!fault) sealed[0]->Write(result, check);
  }

  const std::vector<uint32_t> words;
  Program program;
  ScanRange range;
  const Options options;
  std::string bounds[4];
  std::vector<std::unique_ptr<Shortcut>> shortcuts;
  std::vector<ScanRange> parts;  // The first lane makes them, before it starts others.
  std::atomic<size_t> next_part{0};
  std::atomic<size_t> last_part{SIZE_MAX};
  std::atomic<bool> cancelled{false};

  std::mutex mutex;
  std::condition_variable idle;
  unsigned reading = 0;  // The lanes that are in a turn.
  unsigned lanes = 1;    // Those that have not sealed their collector.
  std::vector<std::unique_ptr<Collector>> sealed;
  std::exception_ptr fault;
  uint64_t fault_order = 0;
  Buffer result;
  bool done = false;
};

class BackgroundQuery::ScanLane final : public Lane {
 public:
  ScanLane(std::shared_ptr<Scan> scan, bool is_first)
      : scan_(std::move(scan)), is_first_(is_first) {}

  bool Advance() override {
    Scan& scan = *scan_;
    std::unique_lock lock(scan.mutex);
    if (scan.cancelled) return false;
    scan.reading++;
    lock.unlock();
    bool more = false;
    Attempt([&] { more = TakeTurn(); });
    const bool done = !more && End();
    lock.lock();
    scan.done = scan.done || done;
    if (--scan.reading == 0) scan.idle.notify_all();
    lock.unlock();
    if (done) scan.options.on_done();
    return more;
  }

 private:
  template <typename Work>
  void Attempt(Work work) {
    try {
      work();
    } catch (const RecordFault& fault) {
      scan_->Fault(fault.order);
    } catch (...) {
      scan_->Fault(0);
    }
  }

  bool TakeTurn() {
    Scan& scan = *scan_;
    const bool starts = is_first_ && scan.parts.empty();
    const auto deadline = Clock::now() + (starts ? kFirstTurn : kTurn);
    if (!collector_) {
      page_.emplace(scan.program);
      cursor_.emplace();
      collector_ = scan.options.make_collector(scan.range, scan.program);
    }
    if (starts && !scan.shortcuts.empty()) return FollowShortcut(Clock::now() + kTurn);
    if (starts) {
      const size_t threads = scan.options.threads;
      scan.parts = scan.range.Split(threads == 1 ? 1 : threads * kPartsPerThread);
    }
    for (auto now = Clock::now(); now < deadline && !scan.cancelled;) {
      if (!TakeRows()) return false;
      // Where rows are slow, fewer at a time keep turns short, and the end of a query prompt.
      const auto before = std::exchange(now, Clock::now());
      batch_ = now - before > kTurn ? (batch_ + 3) / 4 : std::min(4 * batch_, Walk::kMaxRows);
    }
    if (starts) AddLanes();
    return true;
  }

  bool FollowShortcut(Clock::time_point deadline) {
    Scan& scan = *scan_;
    Shortcut& shortcut = *scan.shortcuts.front();
    while (shortcut.Advance(*page_, *collector_) == Shortcut::kGoing) {
      if (scan.cancelled || Clock::now() > deadline) return true;
    }
    if (shortcut.state() == Shortcut::kEnded) return false;
    scan.shortcuts.erase(scan.shortcuts.begin());
    collector_.reset();
    return true;
  }

  bool TakeRows() {
    Scan& scan = *scan_;
    if (!walk_) {
      part_ = scan.next_part++;
      if (part_ >= scan.parts.size()) return false;
      walk_.emplace(scan.parts[part_], *cursor_);
      order_ = uint64_t{part_} << kRowBits;
    }
    if (part_ > scan.last_part) return false;
    Row rows[Walk::kMaxRows];
    const size_t count = walk_->NextRows(rows, batch_);
    if (count == 0) return walk_.reset(), true;
    page_->Load(rows, count);
    const bool wants_more = collector_->Take(*page_, rows, std::exchange(order_, order_ + count));
    if (!wants_more) scan.StopAfter(part_);
    return wants_more;
  }

  void AddLanes() {
    Scan& scan = *scan_;
    for (size_t i = 1; i < std::min<size_t>(scan.options.threads, scan.parts.size()); i++) {
      // Under the lock, so that the lane is counted before it can end.
      std::lock_guard lock(scan.mutex);
      AddToPool(std::make_shared<ScanLane>(scan_, false), scan.options.pool_threads);
      scan.lanes++;
    }
  }

  // Tells whether this was the last lane, which puts the result together.
  bool End() {
    Scan& scan = *scan_;
    bool last = false;
    Attempt([&] {
      if (!collector_) return;
      collector_->Seal(CancelCheck(&scan.cancelled));
      std::lock_guard lock(scan.mutex);
      scan.sealed.push_back(std::move(collector_));
    });
    {
      std::lock_guard lock(scan.mutex);
      last = --scan.lanes == 0;
    }
    if (!last) return false;
    Attempt([&] { scan.Finish(); });
    scan.sealed.clear();
    return true;
  }

  const std::shared_ptr<Scan> scan_;
  const bool is_first_;
  std::optional<Page> page_;
  std::optional<Cursor> cursor_;
  std::unique_ptr<Collector> collector_;
  std::optional<Walk> walk_;
  size_t part_ = 0;
  uint64_t order_ = 0;
  size_t batch_ = 1;
};

BackgroundQuery::BackgroundQuery(const ScanRange& range, const uint32_t* words, size_t available,
                                 Options options)
    : scan_(std::make_shared<Scan>(range, words, available, std::move(options))) {
  AddToPool(std::make_shared<ScanLane>(scan_, true), scan_->options.pool_threads);
}

BackgroundQuery::~BackgroundQuery() {
  std::unique_lock lock(scan_->mutex);
  scan_->cancelled = true;
  scan_->idle.wait(lock, [this] { return scan_->reading == 0; });
}

Bytes BackgroundQuery::Result() const {
  std::lock_guard lock(scan_->mutex);
  if (!scan_->done) RefuseCall("time for a result");
  if (scan_->fault) std::rethrow_exception(scan_->fault);
  return scan_->result.bytes();
}

}  // namespace lmview
