#include "index/tree/sources.h"

#include "exec/key_list.h"
#include "index/tree/entry_maker.h"

namespace lmview {
namespace {

constexpr size_t kEstimatePages = 4;
// Entries for one turn of a pool's thread.
constexpr size_t kGatherStep = 8192;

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

// The records of an index range, in the order of their keys. Those of one index key are in that
// order already, and come a few at a time. Others are all gathered and sorted first.
class KeyOrderSource final : public KeyListSource {
 public:
  KeyOrderSource(const ScanRange& range, bool reading, SharedRange index_range)
      : KeyListSource(range),
        index_range_(std::move(index_range)),
        in_order_(index_range_->has_one_key()),
        walk_(range.txn, reading, *index_range_, false, range.keys.backward),
        form_(range.db) {
    if (in_order_ && range.keys.from.mv_size > 0)
      walk_.StartAt(index_range_->prefix, std::string(form_(BytesOf(range.keys.from))));
  }

  // Reads up to this many entries ahead, and tells whether that was all.
  bool Gather(size_t entries) {
    const bool bounded = range_.IsBounded();
    for (; entries > 0 && !has_all_; entries--) {
      if ((has_all_ = !walk_.Next(entry_))) break;
      visited_++;
      const Bytes primary_key = BytesOf(entry_.value);
      const MDB_val key = ValueOf(in_order_ || bounded ? form_(primary_key) : primary_key);
      if (bounded && !range_.Contains(key)) {
        has_all_ = in_order_ && range_.IsPastEnd(key);
      } else if (in_order_) {
        PutSized(BytesOf(key), keys_);
      } else {
        primary_keys_.Add({}, primary_key);
      }
    }
    return has_all_;
  }

  size_t gathered() const { return visited_; }
  void GiveUpAfter(size_t entries) { most_entries_ = entries; }

  Bytes unread_keys() const override { return in_order_ ? Bytes() : unread_; }

 private:
  size_t NextRows(Row* rows, BatchSize size) override {
    if (unread_.empty()) {
      if (in_order_) {
        if (keys_.size() == 0)
          Gather(std::clamp<size_t>(size.wanted, LMV_SEARCH_GROUP, kMaxRecords));
      } else if (!Gather(kGatherStep)) {
        if (visited_ > most_entries_) state_ = kGivenUp;
        return 0;
      }
      List();
    }
    return KeyListSource::NextRows(rows, size);
  }

  State RowsState() const override { return unread_.empty() ? state_ : kGoing; }

  void List() {
    primary_keys_.Sort();
    for (size_t i = 0, size = primary_keys_.size(); i < size; i++) {
      PutSized(form_(primary_keys_[range_.keys.backward ? size - 1 - i : i].bytes), keys_);
    }
    primary_keys_ = {};
    unread_ = keys_.bytes();
    keys_.Truncate();
    if (has_all_) state_ = kEnded;
  }

  const SharedRange index_range_;
  const bool in_order_;
  IndexRangeWalk walk_;
  Row entry_;
  PrimaryKeyForm form_;
  EntryList primary_keys_;
  size_t visited_ = 0;
  size_t most_entries_ = SIZE_MAX;
  bool has_all_ = false;
  State state_ = kGoing;  // Once the listed keys have been read.
  Buffer keys_;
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

  std::optional<size_t> CountMatches() override {
    bool has_cut_keys;
    const size_t count = Count(SIZE_MAX, has_cut_keys);
    return has_cut_keys ? std::nullopt : std::optional(count);
  }

  std::unique_ptr<Source> InKeyOrder(size_t most) override {
    key_order().GiveUpAfter(most);
    return std::move(key_order_);
  }

  std::unique_ptr<Source> InQueryOrder(const Position* after, size_t most) override {
    auto source = std::make_unique<QueryOrderSource>(range_, reading_, index_range_, most);
    if (after) source->StartAfter(query_, *after);
    return source;
  }

 private:
  KeyOrderSource& key_order() {
    if (!key_order_) key_order_ = std::make_unique<KeyOrderSource>(range_, reading_, index_range_);
    return *key_order_;
  }

  size_t Count(size_t pages, bool& has_cut_keys) const {
    return IndexRangeWalk(range_.txn, reading_, *index_range_, false, false)
        .Count(pages, has_cut_keys);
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
