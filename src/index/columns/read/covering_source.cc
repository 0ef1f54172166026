#include <atomic>
#include <tuple>
#include <utility>

#include "index/columns/read/sources.h"

namespace lmview {
namespace {

// The changes of several segments are read together, once they are this many or take this much.
constexpr size_t kChangedRows = kMaxBatchRows / 2, kChangedBytes = 1 << 19;

// The segments of a range. Each thread takes the next when it has finished one.
struct SegmentQueue {
  struct Item {
    Segment segment;
    SegmentOrder order;
    uint64_t promise;  // The lowest comes first.
  };

  std::vector<Item> items;
  std::atomic<size_t> next{0};
};

class CoveringSource final : public Source {
 public:
  CoveringSource(std::shared_ptr<const ColumnScan> scan, const ScanRange& range, bool sorts,
                 std::shared_ptr<SegmentQueue> queue = nullptr)
      : scan_(std::move(scan)),
        range_(range),
        sorts_(sorts),
        queue_(std::move(queue)),
        segment_(scan_->trees, scan_->stored, range),
        segment_batch_(scan_->binding, segment_),
        changed_(scan_->stored, range),
        changed_batch_(scan_->binding, changed_) {}

  ColumnBatch* Next(RecordBatch& records, BatchSize size) override {
    if (records_ && records_->state() == kGoing) return records_->Next(records, size);
    if (next_row_ == end_row_) return Advance(), nullptr;
    if (!batch_->joined() && records.joined()) batch_->SetJoined(*records.joined());
    // A few rows at a time would not pay for the work on their dictionaries.
    const size_t count = std::min(end_row_ - next_row_, size.most < 16 ? size.most : kMaxBatchRows);
    batch_->Load(std::exchange(next_row_, next_row_ + count), count);
    return batch_->selection().empty() ? nullptr : batch_;
  }

  State state() const override { return has_opened_all_ && changed_.size() == 0 ? kEnded : kGoing; }
  // Only a loop goes back, and that needs the order of the keys.
  void Rewind(uint64_t) override { RefuseCall("source for a loop"); }
  uint64_t next_order() const override { RefuseCall("source for a loop"); }

  size_t Split(size_t threads) override { return std::min(threads, queue().items.size()); }
  std::unique_ptr<Source> Part(size_t) const override {
    return std::make_unique<CoveringSource>(scan_, range_, sorts_, queue_);
  }

  std::optional<double> progress() const override {
    return std::min(1.0, static_cast<double>(queue_->next) / queue_->items.size());
  }
  std::unique_ptr<Source> Copy() const override {
    const auto queue = std::make_shared<SegmentQueue>();
    queue->items = queue_->items;
    return std::make_unique<CoveringSource>(scan_, range_, sorts_, queue);
  }

 private:
  SegmentQueue& queue() {
    if (queue_) return *queue_;
    queue_ = std::make_shared<SegmentQueue>();
    std::vector<SegmentQueue::Item>& items = queue_->items;
    const auto [low, high] = PrimaryBoundsOf(range_);
    Cursor cursor;
    SegmentWalk walk(scan_->trees, cursor, low, high, range_.keys.backward);
    for (Segment segment; walk.Next(segment);)
      items.push_back({segment,
                       {uint64_t{items.size()} << kPartShift, range_.keys.backward},
                       PromiseOf(segment)});
    if (sorts_)
      std::stable_sort(items.begin(), items.end(),
                       [](const auto& a, const auto& b) { return a.promise < b.promise; });
    return *queue_;
  }

  // Roughly the first value that a sort could take from it. Once a top N has had the best segments,
  // the zone maps rule out most others.
  uint64_t PromiseOf(const Segment& segment) {
    const Program& query = scan_->binding.program();
    const uint32_t column = sorts_ ? scan_->binding.ColumnOf(query.sorts[0].column) : kNoColumn;
    if (column == kNoColumn || !segment.has_chunks()) return 0;
    const bool descends = query.sorts[0].descending != range_.keys.backward;
    segment_.Open(segment);
    const Chunk& chunk = segment_.ChunkOf(column);
    uint64_t first = 0;
    if (const Dictionary* scale = chunk.scale()) {
      Scale::Scratch scratch;
      first = RoughOrdinal(scale->domain, scale->ValueOf(descends ? scale->last_code : 0, scratch));
    } else if (chunk.bounds()) {
      first = HeadOf(descends ? chunk.bounds()->greatest : chunk.bounds()->least);
    }
    return descends ? ~first : first;
  }

  // To the next segment, or to the changes that have been gathered.
  void Advance() {
    records_.reset();
    if (std::exchange(batch_, nullptr) == &changed_batch_) return changed_.Clear();
    if (has_opened_all_ || changed_.size() >= kChangedRows || changed_.bytes() >= kChangedBytes) {
      batch_ = &changed_batch_;
      next_row_ = 0;
      end_row_ = changed_.size();
      return;
    }
    const size_t number = queue().next++;
    if ((has_opened_all_ = number >= queue_->items.size())) return;
    const auto& [segment, order, promise] = queue_->items[number];
    if (!segment.has_chunks())
      return void(records_.emplace(unchunked_.emplace(range_, segment.after, segment.last), nullptr,
                                   false, order.first));
    segment_.Open(segment, order);
    size_t changes = 0;
    for (const Change& change : segment_.Changes()) {
      if (change.exists()) changed_.Add(change, order.OfChange(change.position, changes++));
    }
    batch_ = &segment_batch_;
    if (!batch_->IsRuledOut()) std::tie(next_row_, end_row_) = segment_.RowsInRange();
  }

  const std::shared_ptr<const ColumnScan> scan_;
  const ScanRange& range_;
  const bool sorts_;
  std::shared_ptr<SegmentQueue> queue_;
  bool has_opened_all_ = false;

  SegmentReader segment_;
  ChunkBatch segment_batch_;
  ChangedRows changed_;
  ChunkBatch changed_batch_;
  ChunkBatch* batch_ = nullptr;  // One of those two, and the rows that it has yet to load.
  size_t next_row_ = 0;
  size_t end_row_ = 0;

  // For a segment without chunks.
  std::optional<ClippedRange> unchunked_;
  std::optional<ScanSource> records_;
};

}  // namespace

std::unique_ptr<Source> NewCoveringSource(std::shared_ptr<const ColumnScan> scan,
                                          const ScanRange& range, bool sorts) {
  return std::make_unique<CoveringSource>(std::move(scan), range, sorts);
}

}  // namespace lmview
