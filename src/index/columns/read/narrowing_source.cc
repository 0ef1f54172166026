// It takes a segment one stretch of rows at a time. Where few of those pass the conditions that the
// chunks decide, it looks their records up. Where many do, it walks through all of the stretch's.
#include <tuple>
#include <utility>

#include "exec/filter.h"
#include "exec/key_list.h"
#include "index/columns/read/sources.h"

namespace lmview {
namespace {

// Walking through this many records takes as long as looking one up that lies near the last.
constexpr size_t kRowsPerLookup = 6;
// A query that wants few rows may find them in so many records before the chunks have been checked.
constexpr size_t kFirstWalk = 128;
// A dictionary is read whole, and anew by each call of a loop. Where the first segment's have more
// entries than this, two records for each are walked through first, since they may be all that is
// wanted.
constexpr size_t kFewDictionaryEntries = 512;
// A loop counts so many rows of a chunk as one record, when it decides how far to look ahead.
constexpr size_t kChunkRowsPerRecord = 32;

class NarrowingSource final : public RowSource {
 public:
  NarrowingSource(std::shared_ptr<const ColumnScan> scan, const ScanRange& range, size_t wanted,
                  uint64_t first_order)
      : RowSource(first_order),
        scan_(std::move(scan)),
        range_(range),
        wanted_(wanted),
        may_walk_first_(wanted != SIZE_MAX) {}

  size_t Split(size_t threads) override {
    const size_t segments = lmv_tree_entries(&scan_->trees.trees[kSegmentTree]);
    return (parts_ = range_.Split(std::clamp<size_t>(segments, 1, threads * kPartsPerThread)))
        .size();
  }
  std::unique_ptr<Source> Part(size_t index) const override {
    return std::make_unique<NarrowingSource>(scan_, parts_[index], index == 0 ? wanted_ : SIZE_MAX,
                                             uint64_t{index} << kPartShift);
  }

 private:
  // All that reading the chunks needs. Many queries end before that.
  struct Chunks {
    Chunks(const ColumnScan& scan, const ScanRange& range)
        : bounds(PrimaryBoundsOf(range)),
          segments(scan.trees, cursor, bounds.first, bounds.second, range.keys.backward),
          segment(scan.trees, scan.stored, range),
          batch(scan.binding, segment),
          changed(scan.stored, range),
          changed_batch(scan.binding, changed),
          filter(scan.binding.program(), Filter::kDropsRows) {
      for (const Node* part : scan.undecided) filter.LeaveOut(*part);
    }

    // Selects the rows that may match.
    Selection& Select(ChunkBatch& rows, size_t first, size_t count) {
      rows.Load(first, count);
      try {
        filter.Apply(*rows.program().where(), rows, rows.selection());
      } catch (const ValueFault&) {
        // The executor meets it again, and can tell whether it counts.
        rows.Load(first, count);
      }
      return rows.selection();
    }

    // Those of the segment's dictionaries that the conditions read.
    size_t CountEntries(const ColumnBinding& binding) {
      size_t entries = 0;
      const auto add = [&](uint32_t column) {
        if (column != kNoColumn) entries += segment.ChunkOf(column).entry_count();
      };
      for (const Node& node : binding.program().nodes) add(binding.ColumnOf(node));
      for (uint32_t i = 0; i < binding.program().columns.size(); i++) add(binding.ColumnOf(i));
      return entries;
    }

    const std::pair<std::string, std::string> bounds;
    Cursor cursor;
    SegmentWalk segments;
    SegmentReader segment;
    ChunkBatch batch;
    ChangedRows changed;
    ChunkBatch changed_batch;
    Filter filter;
  };

  size_t NextRows(Row* rows, BatchSize size) override {
    const size_t most = std::min(size.most, kMaxRecords);
    if (!chunks_ && !walk_ && wanted_ <= kFirstWalk) WalkFirst(kFirstWalk);
    if (walk_ && walk_left_ > 0) {
      if (const size_t count = walk_->NextRows(rows, std::min(most, walk_left_))) {
        if ((walk_left_ -= count) == 0) range_.StartAfter({rows[count - 1].key, {}});
        return count;
      }
      has_ended_ = !chunks_;
    }
    if (!has_ended_ && next_listed_ == listed_.size()) return Advance(), 0;
    return TakeListed(rows, std::min(most, std::max<size_t>(size.wanted, LMV_SEARCH_GROUP)));
  }

  State RowsState() const override { return has_ended_ ? kEnded : kGoing; }
  void GiveBack(size_t count) override {
    walk_ ? walk_->GiveBack(count) : void(next_listed_ -= count);
  }

  size_t TakeListed(Row* rows, size_t most) {
    const size_t count = std::min(most, listed_.size() - next_listed_);
    for (size_t i = 0; i < count; i++) rows[i].key = ValueOf(listed_[next_listed_++]);
    FindIndexed(range_, rows, count);
    return count;
  }

  void WalkFirst(size_t records) {
    chunks_.reset();
    walk_.emplace(range_, cursor_);
    walk_left_ = records;
  }

  void WalkThrough(Bytes after, Bytes last) {
    walk_.emplace(stretch_.emplace(range_, after, last), cursor_);
    walk_left_ = SIZE_MAX;
  }

  // To the next stretch.
  void Advance() {
    walk_.reset();
    listed_.clear();
    keys_.Clear();
    next_listed_ = 0;
    if (!chunks_) chunks_ = std::make_unique<Chunks>(*scan_, range_);
    if (!is_open_) {
      if ((has_ended_ = !chunks_->segments.Next(segment_))) return;
      const bool may_walk = std::exchange(may_walk_first_, false);
      if (!segment_.has_chunks()) return WalkThrough(segment_.after, segment_.last);
      chunks_->segment.Open(segment_);
      const bool is_ruled_out = chunks_->batch.IsRuledOut();
      const size_t entries = may_walk && !is_ruled_out ? chunks_->CountEntries(scan_->binding) : 0;
      if (entries > kFewDictionaryEntries) return WalkFirst(2 * entries);
      SelectChanges();
      if (is_ruled_out) return List(0, Selection(), 0, SIZE_MAX);
      std::tie(first_row_, end_row_) = chunks_->segment.RowsInRange();
      // With no row of the chunks in the range, changes still may be.
      if (first_row_ == end_row_) return List(0, Selection(), 0, SIZE_MAX);
      all_rows_ = {first_row_, end_row_};
    }
    const size_t count = std::min(end_row_ - first_row_, kMaxBatchRows);
    const size_t first = range_.keys.backward ? end_row_ -= count : (first_row_ += count) - count;
    is_open_ = first_row_ < end_row_;
    Narrow(first, first + count);
  }

  // Sets changes_ to those of the segment whose records may match.
  void SelectChanges() {
    ChangedRows& changed = chunks_->changed;
    changed.Clear();
    changes_.clear();
    for (const Change& change : chunks_->segment.Changes()) {
      if (change.exists()) changes_.push_back(&change), changed.Add(change, 0);
    }
    size_t kept = 0;
    for (size_t first = 0; first < changed.size(); first += kMaxBatchRows) {
      for (const size_t row : chunks_->Select(chunks_->changed_batch, first,
                                              std::min(changed.size() - first, kMaxBatchRows)))
        changes_[kept++] = changes_[first + row];
    }
    changes_.resize(kept);
  }

  void Narrow(size_t first, size_t end) {
    const bool is_first = first == all_rows_.first, is_last = end == all_rows_.second;
    const Selection& rows = chunks_->Select(chunks_->batch, first, end - first);
    if (rows.size() * kRowsPerLookup <= end - first) {
      SkipOrders((end - first) / kChunkRowsPerRecord);
      return List(first, rows, is_first ? 0 : first, is_last ? SIZE_MAX : end);
    }
    const std::string after(is_first ? segment_.after : chunks_->segment.PrimaryKeyAt(first - 1));
    WalkThrough(after, is_last ? segment_.last : chunks_->segment.PrimaryKeyAt(end - 1));
  }

  // Lists these rows of a batch that starts at row `first`, and the changes at some positions.
  void List(size_t first, const Selection& rows, size_t first_position, size_t end_position) {
    auto change = std::partition_point(changes_.begin(), changes_.end(), [&](const Change* each) {
      return each->position < first_position;
    });
    const auto list_changes_before = [&](size_t position) {
      for (; change != changes_.end() && (*change)->position < position; ++change)
        listed_.push_back(keys_.Copy(to_key_((*change)->primary_key)));
    };
    for (const size_t row : rows) {
      list_changes_before(first + row + 1);
      listed_.push_back(keys_.Copy(chunks_->segment.KeyAt(first + row)));
    }
    list_changes_before(end_position);
    if (range_.keys.backward) std::reverse(listed_.begin(), listed_.end());
  }

  const std::shared_ptr<const ColumnScan> scan_;
  ScanRange range_;  // Without the records of the first walk, once that is over.
  const size_t wanted_;
  bool may_walk_first_;
  std::vector<ScanRange> parts_;
  bool has_ended_ = false;

  std::unique_ptr<Chunks> chunks_;
  Segment segment_;
  bool is_open_ = false;
  std::pair<size_t, size_t> all_rows_;  // Those of the segment that are in the range.
  size_t first_row_ = 0;                // Those that no stretch has had.
  size_t end_row_ = 0;

  Cursor cursor_;
  std::optional<ClippedRange> stretch_;
  std::optional<Walk> walk_;
  size_t walk_left_ = 0;

  std::vector<const Change*> changes_;
  PrimaryKeyForm to_key_{range_.db};
  std::vector<Bytes> listed_;  // The keys to look up.
  size_t next_listed_ = 0;
  Arena keys_;
};

}  // namespace

std::unique_ptr<Source> NewNarrowingSource(std::shared_ptr<const ColumnScan> scan,
                                           const ScanRange& range, size_t wanted) {
  return std::make_unique<NarrowingSource>(std::move(scan), range, wanted, 0);
}

}  // namespace lmview
