#include "index/tree/index_range.h"

namespace lmview {
namespace {

// The most ranges that the values of several fields are multiplied out to.
constexpr size_t kMaxRanges = 1 << 14;

Intervals Extend(const Intervals& points, const Intervals& next) {
  Intervals extended;
  extended.reserve(points.size() * next.size());
  for (const Interval& point : points) {
    for (const Interval& each : next)
      extended.push_back({point.low + each.low, point.low + each.high, each.is_point});
  }
  return extended;
}

// Widens ranges to hold the keys that were cut.
void Cut(Intervals& intervals) {
  const std::string* floor = nullptr;
  for (Interval& interval : intervals) {
    if (interval.low.size() > kMaxKeySize) interval.low.resize(kMaxKeySize);
    if (interval.high.size() > kMaxKeySize)
      interval.high.resize(kMaxKeySize), interval.high += '\0';
    if (floor && interval.low < *floor) interval.low = *floor;
    floor = &interval.high;
  }
}

void Narrow(IndexRange& index_range, const Program& query, const Program& index,
            const KeyLayout& layout, Restriction condition) {
  size_t covered = 0;
  for (const uint32_t field : layout.columns) {
    std::optional<Constraint> constraint = ConstraintOn(query, condition, index, field);
    if (!constraint) break;
    Intervals& next = constraint->intervals;
    const size_t before = index_range.intervals.size();
    if (index_range.narrowed > 0 &&
        before * next.size() > std::max({kMaxRanges, before, next.size()}))
      break;
    if (index_range.narrowed++ > 0) {
      index_range.intervals = Extend(index_range.intervals, next);
    } else {
      index_range.intervals =
          layout.prefix.empty() ? std::move(next) : Extend({{layout.prefix, {}, true}}, next);
    }
    covered += constraint->covered;
    const auto& intervals = index_range.intervals;
    if (!std::all_of(intervals.begin(), intervals.end(),
                     [](const Interval& each) { return each.is_point; }))
      break;
    if (intervals.size() == 1) index_range.fixed++, index_range.prefix = intervals[0].low;
  }
  if (index_range.narrowed == 0) index_range.intervals = {{"", "\xFF", false}};
  index_range.exact = covered == CountConjuncts(query);
  Cut(index_range.intervals);
}

void Order(IndexRange& index_range, const Program& query, const Program& index) {
  for (const SortColumn& column : query.sorts) {
    const size_t next = index_range.fixed + index_range.ordered;
    size_t field = 0;
    while (field < index_range.fields &&
           !IsSamePath(query, column.column, index, index.keys[field]))
      field++;
    if (field < index_range.fields && FoldsCase(index, index.keys[field])) return;
    if (field >= index_range.fixed) {
      if (field != next || field == index_range.fields ||
          (index_range.ordered > 0 && column.descending != index_range.descending))
        return;
      index_range.ordered++;
      index_range.descending = column.descending;
    }
    index_range.sort_fields.push_back(static_cast<uint8_t>(field));
  }
  index_range.orders_all = !query.sorts.empty();
}

}  // namespace

std::optional<IndexRange> IndexRange::Through(const Index& index, const KeyLayout& layout,
                                              const Program& query, Restriction condition) {
  const Definition& definition = *index.definition;
  if (!query.ReadsRecordsAs(definition.program)) return {};
  IndexRange index_range;
  index_range.index = definition.name;
  index_range.index_entries = EntriesOf(index).size();
  index_range.fields = definition.program.keys.size();
  index_range.tree = EntriesOf(index).tree();
  Narrow(index_range, query, definition.program, layout, condition);
  const bool has_list = layout.has_list();
  const size_t list_field = layout.list_field;
  // A record with an empty list has no entry, and one with several items has several.
  if (has_list && index_range.narrowed <= list_field) return {};
  if (has_list && index_range.fixed <= list_field) {
    index_range.exact = false;
  } else if (layout.prefix.empty()) {
    Order(index_range, query, definition.program);
  }
  if (index_range.narrowed == 0 && index_range.ordered == 0) return {};
  return index_range;
}

IndexRangeWalk::IndexRangeWalk(MDB_txn* txn, bool reading, const IndexRange& index_range,
                               bool keys_backward, bool primary_keys_backward)
    : txn_(txn),
      reading_(reading),
      index_range_(index_range),
      tree_(index_range.tree),
      keys_backward_(keys_backward),
      primary_keys_backward_(primary_keys_backward),
      intervals_left_(index_range_.intervals.size()) {}

void IndexRangeWalk::StartAt(std::string key, std::string primary_key) {
  if (key.size() > kMaxKeySize) key.resize(kMaxKeySize);
  past_start_key_ = Successor(key);
  start_key_ = std::move(key);
  start_primary_key_ = std::move(primary_key);
}

bool IndexRangeWalk::EnterInterval(const Interval& interval, Row& entry) {
  low_ = interval.low;
  high_ = interval.high;
  if (!past_start_key_.empty())
    keys_backward_ ? high_ = std::min<Bytes>(high_, past_start_key_)
                   : low_ = std::max<Bytes>(low_, start_key_);
  if (low_ >= high_) return false;
  if (!keys_backward_) return Seek(low_, entry);
  if (Seek(high_, entry)) return cursor_.Move(MDB_PREV_NODUP, entry);
  cursor_.Enter(txn_, tree_);
  const bool found = cursor_.Move(MDB_LAST, entry);
  lmv_cursor_forget_end(cursor_.mdb());
  return found;
}

// Moves to the first primary key of the key that the cursor has come to, if that key is in the
// range.
bool IndexRangeWalk::StartKey(Row& entry) {
  const Bytes key = BytesOf(entry.key);
  if (keys_backward_ ? key < low_ : key >= high_) return false;
  const auto move = [&](MDB_cursor_op op) {
    const bool found = cursor_.Move(op, entry);
    entry.key = ValueOf(key);
    return found;
  };
  if (!start_primary_key_.empty() && key == start_key_) {
    cursor_.Enter(txn_, tree_);
    entry.value = ValueOf(start_primary_key_);
    if (move(MDB_GET_BOTH_RANGE)) return move(MDB_GET_CURRENT);
    cursor_.Enter(txn_, tree_);
    return move(MDB_SET) && move(MDB_LAST_DUP);
  }
  return keys_backward_ == primary_keys_backward_ ||
         move(primary_keys_backward_ ? MDB_LAST_DUP : MDB_FIRST_DUP);
}

bool IndexRangeWalk::Next(Row& entry) {
  if (in_interval_) {
    const MDB_val key = entry.key;
    if (cursor_.Move(primary_keys_backward_ ? MDB_PREV_DUP : MDB_NEXT_DUP, entry))
      return entry.key = key, true;
    if (!index_range_.has_one_key() &&
        cursor_.Move(keys_backward_ ? MDB_PREV_NODUP : MDB_NEXT_NODUP, entry) && StartKey(entry)) {
      return true;
    }
  }
  while (intervals_left_ > 0) {
    intervals_left_--;
    const Interval& interval =
        index_range_
            .intervals[keys_backward_ ? intervals_left_
                                      : index_range_.intervals.size() - 1 - intervals_left_];
    if (EnterInterval(interval, entry) && StartKey(entry)) return in_interval_ = true;
  }
  return in_interval_ = false;
}

size_t IndexRangeWalk::Count(size_t pages, bool& has_cut_keys, size_t enough) {
  size_t entries = 0, longest = 0, counted = 0;
  Row entry;
  for (; counted < index_range_.intervals.size() && pages > 0 && entries < enough;
       counted++, pages -= pages > 0) {
    const Interval& interval = index_range_.intervals[counted];
    const MDB_val end = ValueOf(interval.high);
    bool more = Seek(interval.low, entry);
    while (more && !lmv_cursor_tally(cursor_.mdb(), &end, &entries, &longest) && entries < enough) {
      more = cursor_.Move(MDB_NEXT_NODUP, entry);
      if (!more || --pages > 0) continue;
      const double here = lmv_cursor_fraction(cursor_.mdb());
      const double there = Seek(interval.high, entry) ? lmv_cursor_fraction(cursor_.mdb()) : 1;
      entries += static_cast<size_t>(std::max(there - here, 0.0) * lmv_tree_entries(&tree_));
      break;
    }
  }
  has_cut_keys = longest >= kMaxKeySize;
  return counted == 0 || entries >= enough
             ? entries
             : static_cast<size_t>(
                   static_cast<double>(entries) / counted * index_range_.intervals.size() + 0.5);
}

}  // namespace lmview
