#include "index/tree/sources.h"

#include "index/tree/entry_maker.h"
#include "plan/key_order_source.h"

namespace lmview {
namespace {

constexpr size_t kEstimatePages = 4;
// The entries that are passed to find the ties at the end of a page.
constexpr size_t kMaxPassedEntries = 1024;

// The bytes of a key's first values, or all of a key that is cut within them.
Bytes FirstValues(Bytes key, size_t count) {
  size_t end = 0;
  for (; count > 0; count--) {
    const size_t size = SortKeySize(key.substr(end));
    if (size == 0) return key;
    end += size;
  }
  return key.substr(0, end);
}

using SharedRange = std::shared_ptr<const IndexRange>;

// Those of one index key come in the range's order.
class TreeKeys final : public KeyStream {
 public:
  TreeKeys(const ScanRange& range, bool reading, SharedRange index_range)
      : range_(range), reading_(reading), index_range_(std::move(index_range)) {
    Start(range.keys.from);
  }

  bool Next(Bytes& primary_key) override {
    return walk_->Next(entry_) && (primary_key = BytesOf(entry_.value), true);
  }
  void SkipTo(MDB_val key) override {
    if (index_range_->has_one_key()) Start(key);
  }

 private:
  void Start(MDB_val key) {
    walk_.emplace(range_.txn, reading_, *index_range_, false, range_.keys.backward);
    if (index_range_->has_one_key() && key.mv_size > 0)
      walk_->StartAt(index_range_->prefix, std::string(PrimaryKeyForm(range_.db)(BytesOf(key))));
  }

  const ScanRange& range_;
  const bool reading_;
  const SharedRange index_range_;
  std::optional<IndexRangeWalk> walk_;
  Row entry_;
};

// The records of an index range in the order of a sort, until no later one can be among the first.
class QueryOrderSource final : public KeyListSource {
 public:
  QueryOrderSource(const ScanRange& range, bool reading, SharedRange index_range,
                   size_t most_entries)
      : KeyListSource(range),
        index_range_(std::move(index_range)),
        walk_(range.txn, reading, *index_range_, index_range_->descending != range.keys.backward,
              range.keys.backward),
        form_(range.db),
        most_entries_(most_entries) {}

  bool keeps_key_order() const override { return false; }

  // Only to save time: the sorter drops what is not after the position.
  void StartAfter(const Program& query, const Position& after) {
    std::string key = index_range_->prefix;
    Bytes rest = after.sort_key;
    for (size_t i = 0; i < index_range_->sort_fields.size(); i++) {
      const bool flipped = query.sorts[i].descending != range_.keys.backward;
      std::string value(rest.substr(0, SortKeySize(rest, flipped)));
      if (value.empty()) return;
      rest.remove_prefix(value.size());
      for (char& byte : value) byte = static_cast<char>(flipped ? ~byte : byte);
      const size_t field = index_range_->sort_fields[i];
      if (field >= index_range_->fixed) {
        key += value;
      } else if (!StartsWith(Bytes(key).substr(FirstValues(key, field).size()), value)) {
        return;
      }
    }
    const bool by_primary_key = index_range_->has_total_order() && !IsCut(key);
    walk_.StartAt(std::move(key),
                  std::string(by_primary_key ? form_(BytesOf(after.entry.key)) : Bytes()));
  }

  // In place of any row: what the keys start with that tie with the last of so many entries.
  std::optional<Bytes> GroupAfter(size_t entries) {
    for (size_t i = std::min(entries, kMaxPassedEntries); i > 0; i--) {
      if (!walk_.Next(entry_)) return {};
    }
    return FirstValues(BytesOf(entry_.key), index_range_->fixed + index_range_->ordered);
  }

 private:
  size_t NextRows(Row* rows, BatchSize size) override {
    if (size.wanted == 0 && !last_group_) {
      const Bytes key = BytesOf(entry_.key);
      if (visited_ == 0 || (index_range_->has_total_order() && !IsCut(key)))
        return state_ = kEnded, 0;
      last_group_ = FirstValues(key, index_range_->fixed + index_range_->ordered);
    }
    if (visited_ > most_entries_) return state_ = kGivenUp, 0;
    keys_.Truncate();
    const bool bounded = range_.IsBounded();
    for (size_t left =
             std::min(last_group_ ? SIZE_MAX : std::max(size.wanted, visited_ / 2), kMaxRecords);
         left > 0; left--) {
      if (!walk_.Next(entry_) || (last_group_ && !StartsWith(BytesOf(entry_.key), *last_group_))) {
        state_ = kEnded;
        break;
      }
      visited_++;
      const Bytes key = form_(BytesOf(entry_.value));
      if (!bounded || range_.Contains(ValueOf(key))) PutSized(key, keys_);
    }
    unread_ = keys_.bytes();
    return ReadListed(rows, kMaxRecords);
  }

  State RowsState() const override { return state_; }

  const SharedRange index_range_;
  IndexRangeWalk walk_;
  Row entry_{};
  PrimaryKeyForm form_;
  size_t visited_ = 0;
  const size_t most_entries_;
  std::optional<Bytes> last_group_;  // What the keys start with that can still tie.
  State state_ = kGoing;
  Buffer keys_;
};

class TreePath final : public AccessPath {
 public:
  TreePath(const ScanRange& range, bool reading, IndexRange index_range, const Program& query)
      : range_(range),
        reading_(reading),
        index_range_(std::make_shared<IndexRange>(std::move(index_range))),
        query_(query) {}

  const PathTraits& traits() const override { return *index_range_; }

  size_t EstimateEntries(size_t few) override {
    // What this gathers is kept for the query.
    KeyOrderSource& source = key_order();
    bool has_cut_keys;
    return source.Gather(few + 1) ? source.gathered()
                                  : std::max(Count(kEstimatePages, has_cut_keys), few + 1);
  }

  std::optional<size_t> CountMatches(size_t enough) override {
    bool has_cut_keys;
    const size_t count = Count(SIZE_MAX, has_cut_keys, enough);
    return has_cut_keys ? std::nullopt : std::optional(count);
  }

  size_t EstimateTies(size_t wanted, const Position* after) override {
    const auto source = std::make_unique<QueryOrderSource>(range_, reading_, index_range_, 0);
    if (after) source->StartAfter(query_, *after);
    const auto group = source->GroupAfter(wanted + 1);
    if (!group) return 0;
    IndexRange ties = *index_range_;
    ties.intervals = Intersect(ties.intervals, {{std::string(*group), Successor(*group), false}});
    bool has_cut_keys;
    return IndexRangeWalk(range_.txn, reading_, ties, false, false)
        .Count(kEstimatePages, has_cut_keys);
  }

  std::unique_ptr<KeyStream> Keys() const override {
    return std::make_unique<TreeKeys>(range_, reading_, index_range_);
  }

  std::unique_ptr<Source> InKeyOrder(KeyOrderLimits limits) override {
    key_order().SetLimits(limits);
    return std::move(key_order_);
  }

  std::unique_ptr<Source> InQueryOrder(const Position* after, size_t most) override {
    auto source = std::make_unique<QueryOrderSource>(range_, reading_, index_range_, most);
    if (after) source->StartAfter(query_, *after);
    return source;
  }

 private:
  KeyOrderSource& key_order() {
    if (!key_order_)
      key_order_ = std::make_unique<KeyOrderSource>(range_, Keys(), index_range_->has_one_key());
    return *key_order_;
  }

  size_t Count(size_t pages, bool& has_cut_keys, size_t enough = SIZE_MAX) const {
    return IndexRangeWalk(range_.txn, reading_, *index_range_, false, false)
        .Count(pages, has_cut_keys, enough);
  }

  const ScanRange& range_;
  const bool reading_;
  const SharedRange index_range_;
  const Program& query_;
  std::unique_ptr<KeyOrderSource> key_order_;
};

}  // namespace

std::unique_ptr<AccessPath> NewTreePath(const ScanRange& range, bool reading,
                                        IndexRange index_range, const Program& query) {
  return std::make_unique<TreePath>(range, reading, std::move(index_range), query);
}

}  // namespace lmview
