#include "index/route.h"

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
void Cut(Intervals& ranges) {
  const std::string* floor = nullptr;
  for (Interval& range : ranges) {
    if (range.low.size() > kMaxKeySize) range.low.resize(kMaxKeySize);
    if (range.high.size() > kMaxKeySize) range.high.resize(kMaxKeySize), range.high += '\0';
    if (floor && range.low < *floor) range.low = *floor;
    floor = &range.high;
  }
}

void Narrow(Route& route, const Program& query, const Program& index) {
  size_t covered = 0;
  for (const Column& field : index.keys) {
    std::optional<Constraint> constraint = ConstraintOn(query, index, field);
    if (!constraint) break;
    Intervals& next = constraint->intervals;
    const size_t before = route.ranges.size();
    if (route.narrowed > 0 && before * next.size() > std::max({kMaxRanges, before, next.size()}))
      break;
    route.ranges = route.narrowed++ == 0 ? std::move(next) : Extend(route.ranges, next);
    covered += constraint->covered;
    const auto& ranges = route.ranges;
    if (!std::all_of(ranges.begin(), ranges.end(),
                     [](const Interval& each) { return each.is_point; }))
      break;
    if (ranges.size() == 1) route.fixed++, route.prefix = ranges[0].low;
  }
  if (route.narrowed == 0) route.ranges = {{"", "\xFF", false}};
  route.exact = covered == CountConjuncts(query);
  Cut(route.ranges);
}

void Order(Route& route, const Program& query, const Program& index) {
  for (const Column& column : query.sorts) {
    const size_t next = route.fixed + route.ordered;
    size_t field = 0;
    while (field < route.fields && !IsSamePath(query, column, index, index.keys[field])) field++;
    if (field >= route.fixed) {
      if (field != next || field == route.fields ||
          (route.ordered > 0 && column.descending != route.descending))
        return;
      route.ordered++;
      route.descending = column.descending;
    }
    route.sort_fields.push_back(static_cast<uint8_t>(field));
  }
  route.orders_all = !query.sorts.empty();
}

}  // namespace

std::optional<Route> Route::Through(const Index& index, const Program& query) {
  const Definition& definition = *index.definition;
  if (!query.UnpacksAs(definition.program)) return {};
  Route route{definition.name,
              index.entries.tree(),
              {},
              definition.program.keys.size(),
              0,
              0,
              false,
              0,
              false,
              false,
              {},
              {}};
  Narrow(route, query, definition.program);
  const bool has_list = definition.list_field < route.fields;
  // A record with an empty list has no entry, and one with several items has several.
  if (has_list && route.narrowed <= definition.list_field) return {};
  if (has_list && route.fixed <= definition.list_field) {
    route.exact = false;
  } else {
    Order(route, query, definition.program);
  }
  if (route.narrowed == 0 && route.ordered == 0) return {};
  return route;
}

RouteWalk::RouteWalk(MDB_txn* txn, bool reading, Route route, bool keys_backward,
                     bool owners_backward)
    : txn_(txn),
      reading_(reading),
      route_(std::move(route)),
      keys_backward_(keys_backward),
      owners_backward_(owners_backward),
      ranges_left_(route_.ranges.size()) {}

void RouteWalk::StartAt(std::string key, std::string owner) {
  if (key.size() > kMaxKeySize) key.resize(kMaxKeySize);
  const std::string end = Successor(key);
  for (Interval& range : route_.ranges) {
    keys_backward_ ? range.high = std::min(range.high, end) : range.low = std::max(range.low, key);
  }
  start_key_ = std::move(key);
  start_owner_ = std::move(owner);
}

bool RouteWalk::EnterRange(const Interval& range, Row& entry) {
  if (range.low >= range.high) return false;
  if (!keys_backward_) return Seek(range.low, entry);
  if (Seek(range.high, entry)) return cursor_.Move(MDB_PREV_NODUP, entry);
  cursor_.Enter(txn_, route_.tree);
  const bool found = cursor_.Move(MDB_LAST, entry);
  lmv_cursor_forget_end(cursor_.mdb());
  return found;
}

// Moves to the first owner of the key that the cursor has come to, if that key is in the range.
bool RouteWalk::StartKey(Row& entry) {
  const Bytes key = BytesOf(entry.key);
  if (keys_backward_ ? key < range_->low : key >= range_->high) return false;
  const auto move = [&](MDB_cursor_op op) {
    const bool found = cursor_.Move(op, entry);
    entry.key = ValueOf(key);
    return found;
  };
  if (!start_owner_.empty() && key == start_key_) {
    cursor_.Enter(txn_, route_.tree);
    entry.value = ValueOf(start_owner_);
    if (move(MDB_GET_BOTH_RANGE)) return move(MDB_GET_CURRENT);
    cursor_.Enter(txn_, route_.tree);
    return move(MDB_SET) && move(MDB_LAST_DUP);
  }
  return keys_backward_ == owners_backward_ ||
         move(owners_backward_ ? MDB_LAST_DUP : MDB_FIRST_DUP);
}

bool RouteWalk::Next(Row& entry) {
  if (range_) {
    const MDB_val key = entry.key;
    if (cursor_.Move(owners_backward_ ? MDB_PREV_DUP : MDB_NEXT_DUP, entry))
      return entry.key = key, true;
    if (!route_.has_one_key() &&
        cursor_.Move(keys_backward_ ? MDB_PREV_NODUP : MDB_NEXT_NODUP, entry) && StartKey(entry)) {
      return true;
    }
  }
  while (ranges_left_ > 0) {
    ranges_left_--;
    range_ =
        &route_.ranges[keys_backward_ ? ranges_left_ : route_.ranges.size() - 1 - ranges_left_];
    if (EnterRange(*range_, entry) && StartKey(entry)) return true;
  }
  range_ = nullptr;
  return false;
}

size_t RouteWalk::Count(size_t pages, bool& has_cut_keys) {
  size_t entries = 0, longest = 0, counted = 0;
  Row entry;
  for (; counted < route_.ranges.size() && pages > 0; counted++, pages -= pages > 0) {
    const Interval& range = route_.ranges[counted];
    const MDB_val end = ValueOf(range.high);
    bool more = Seek(range.low, entry);
    while (more && !lmv_cursor_tally(cursor_.mdb(), &end, &entries, &longest)) {
      more = cursor_.Move(MDB_NEXT_NODUP, entry);
      if (!more || --pages > 0) continue;
      const double here = lmv_cursor_fraction(cursor_.mdb());
      const double there = Seek(range.high, entry) ? lmv_cursor_fraction(cursor_.mdb()) : 1;
      entries += static_cast<size_t>(std::max(there - here, 0.0) * lmv_tree_entries(&route_.tree));
      break;
    }
  }
  has_cut_keys = longest >= kMaxKeySize;
  return counted == 0 ? 0
                      : static_cast<size_t>(
                            static_cast<double>(entries) / counted * route_.ranges.size() + 0.5);
}

}  // namespace lmview
