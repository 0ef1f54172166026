#include "plan/planner.h"

#include <tuple>

#include "index/index_set.h"

namespace lmview {
namespace {

// So few entries that no other way is worth weighing.
constexpr size_t kFewEntries = 32;
// As many rows in index order are quick, however the rest would be found.
constexpr size_t kFirstPage = 256 + 1;
// Scanning this many rows takes as long as looking one up.
constexpr size_t kScanRowsPerLookup = 12;
// The same for a scan whose whole condition is decided by columns.
constexpr size_t kColumnRowsPerLookup = 200;
// A shorter range is read before a segment's chunks are found and checked.
constexpr size_t kMinColumnRows = 256;
// Below this many lookups, a scan could save only microseconds.
constexpr size_t kCheapLookups = 2048;

// For a count that an index has told. It has no rows.
class KnownCount final : public RowSource {
 public:
  explicit KnownCount(size_t count) : count_(count) {}

  std::optional<size_t> match_count() const override { return count_; }

 private:
  size_t NextRows(Row*, BatchSize) override { return 0; }
  State RowsState() const override { return kEnded; }
  void GiveBack(size_t) override {}

  const size_t count_;
};

class Planner {
 public:
  Planner(Txn& txn, const ScanRange& range, const Program& query, const PlanRequest& request)
      : txn_(txn),
        range_(range),
        query_(query),
        request_(request),
        sorts_(request.need == PlanRequest::kRowsInOrder && !query.sorts.empty()) {}

  Plan Choose() {
    if (!query_.fields.empty() && ChooseAmongIndexes()) return std::move(plan_);
    if (scan_) {
      Add(scan_index_, scan_->Open());
      if (plan_.sources.size() == 1) plan_.scan = std::move(scan_);
    } else {
      plan_.sources.push_back(std::make_unique<ScanSource>(range_, request_.cursor));
    }
    return std::move(plan_);
  }

 private:
  // Tells whether the last source that it has chosen is sure not to give up.
  bool ChooseAmongIndexes() {
    const IndexSet::Span indexes = IndexSet::Of(txn_).On(txn_.env.catalog->NameOf(range_.db));
    for (const Index& index : indexes)
      plan_.has_stale_index |= index.stale && !index.definition->name.empty();
    for (Index& index : indexes) {
      // An index that has the order may save a sort.
      auto found = index.ready() && !sorts_
                       ? index.definition->kind().LookUp(txn_, range_, index, query_)
                       : nullptr;
      if (found) return Add(index.definition->name, std::move(found)), true;
    }
    for (const Index& index : indexes) {
      if (index.ready()) index.definition->kind().Offer(txn_, range_, index, query_, paths_);
    }
    for (const auto& path : paths_) {
      if (ChooseCount(*path)) return true;
    }
    ChooseScan(indexes);
    // The likeliest first.
    const auto rank = [](const PathTraits& path) {
      return std::tuple(path.exact, path.fixed, path.narrowed, path.orders_all);
    };
    std::sort(paths_.begin(), paths_.end(),
              [&](const auto& a, const auto& b) { return rank(a->traits()) > rank(b->traits()); });
    const auto sorting = std::find_if(paths_.begin(), paths_.end(), [&](const auto& path) {
      return sorts_ && path->traits().sorts();
    });
    if (sorting == paths_.end()) {
      ChooseNarrowing();
    } else if (ChooseSorting(**sorting)) {
      return true;
    }
    if (!narrowing_) return false;
    const bool has_few = narrowing_entries_ <= kFewEntries;
    Add(narrowing_->traits().index, narrowing_->InKeyOrder(has_few ? SIZE_MAX : 2 * most_lookups_));
    return has_few;
  }

  void Add(Bytes index, std::unique_ptr<Source> source) {
    if (plan_.sources.empty()) plan_.index = index;
    plan_.sources.push_back(std::move(source));
  }

  // Sets scan_ to the quickest way through the whole range, unless that is through its records.
  void ChooseScan(IndexSet::Span indexes) {
    const auto rank = [](const ScanPath& path) {
      return std::pair(!path.covers(), path.undecided());
    };
    for (const Index& index : indexes) {
      auto path = index.ready()
                      ? index.definition->kind().OfferScan(txn_, range_, index, query_, request_)
                      : nullptr;
      if (path && (!scan_ || rank(*path) < rank(*scan_)))
        scan_ = std::move(path), scan_index_ = index.definition->name;
    }
    if (!scan_ || !range_.IsBounded()) return;
    MeasureRange();
    if (rows_ < std::min(kMinColumnRows, all_rows_ / 16)) scan_.reset();
  }

  bool ChooseCount(AccessPath& path) {
    // A low limit may be reached long before an index is counted.
    const bool counts_all =
        request_.need == PlanRequest::kCount && request_.rows > kMaxRecords && !range_.IsBounded();
    const auto count = counts_all && path.traits().exact ? path.CountMatches() : std::nullopt;
    if (count) Add(path.traits().index, std::make_unique<KnownCount>(*count));
    return count.has_value();
  }

  // Sets rows_, and most_lookups_ to how many lookups would take as long as a scan.
  void MeasureRange() {
    if (most_lookups_ > 0) return;
    MDB_stat stat;
    Check(mdb_stat(range_.txn, range_.db.dbi, &stat));
    const KeyRange& keys = range_.keys;
    const auto place = [&](const MDB_val& key, double otherwise) {
      Row row;
      if (key.mv_size == 0) return otherwise;
      return txn_.cursor.Seek(range_.txn, range_.db, {&key}, false, row)
                 ? lmv_cursor_fraction(txn_.cursor.mdb())
                 : 1;
    };
    const double part = std::abs(place(keys.to, !keys.backward) - place(keys.from, keys.backward));
    txn_.cursor.Forget();
    rows_ = static_cast<size_t>(part * stat.ms_entries);
    const auto pages = static_cast<size_t>(part * (stat.ms_leaf_pages + stat.ms_overflow_pages));
    all_rows_ = stat.ms_entries;
    const size_t lookups = scan_ && scan_->undecided() == 0
                               ? std::max(rows_ / kColumnRowsPerLookup, kCheapLookups / 8)
                               : std::max({rows_ / kScanRowsPerLookup, pages, kCheapLookups});
    most_lookups_ = std::max(kFewEntries, std::min(rows_ / 2, lookups));
  }

  // Sets narrowing_ to the path with the fewest entries, unless a scan is quicker.
  void ChooseNarrowing() {
    for (const auto& path : paths_) {
      if (path->traits().narrowed == 0) continue;
      const size_t entries = path->EstimateEntries(kFewEntries);
      if (entries < narrowing_entries_) narrowing_entries_ = entries, narrowing_ = path.get();
      if (entries <= kFewEntries) return;
    }
    if (narrowing_ && IsScanQuicker(narrowing_->traits(), narrowing_entries_)) narrowing_ = nullptr;
  }

  bool IsScanQuicker(const PathTraits& path, size_t entries) {
    MeasureRange();
    const auto share = [&](double count) {
      return count * rows_ / std::max<size_t>(path.index_entries, 1);
    };
    // Such a path is walked only within the bounds.
    if (path.has_one_key()) return (range_.IsBounded() ? share(entries) : entries) > most_lookups_;
    if (entries > most_lookups_) return true;
    // A scan can stop at the last match wanted, while all of the path's keys must be sorted first.
    const bool stops_early = !sorts_ && (path.exact || txn_.writing());
    return stops_early && entries > 2 * kFewEntries &&
           static_cast<double>(entries) * entries > static_cast<double>(request_.rows) * rows_;
  }

  // Tells whether it has added a source that is sure not to give up.
  bool ChooseSorting(AccessPath& path) {
    const PathTraits& traits = path.traits();
    const size_t wanted = request_.rows;
    const bool all_match = traits.exact && !range_.IsBounded();
    size_t most = SIZE_MAX;
    if (!all_match || !traits.has_total_order() || wanted > kFirstPage) {
      ChooseNarrowing();
      if (narrowing_ != &path) {
        MeasureRange();
        const size_t otherwise =
            narrowing_ ? narrowing_entries_ : std::max(most_lookups_, kFirstPage);
        if (wanted > otherwise || (narrowing_ && narrowing_entries_ <= kFewEntries)) return false;
        // If matches are rare, this is what finding that out may cost.
        most = std::max(all_match ? otherwise : otherwise / 16, 2 * wanted);
      }
    }
    Add(traits.index, path.InQueryOrder(request_.after, most));
    plan_.has_query_order = traits.orders_all;
    return most == SIZE_MAX;
  }

  Txn& txn_;
  const ScanRange& range_;
  const Program& query_;
  const PlanRequest& request_;
  const bool sorts_;
  AccessPaths paths_;
  AccessPath* narrowing_ = nullptr;
  size_t narrowing_entries_ = SIZE_MAX;
  std::unique_ptr<ScanPath> scan_;
  Bytes scan_index_;
  Plan plan_;
  size_t all_rows_ = 0;
  size_t rows_ = 0;
  size_t most_lookups_ = 0;
};

}  // namespace

Plan PlanQuery(Txn& txn, const ScanRange& range, const Program& query, const PlanRequest& request) {
  return Planner(txn, range, query, request).Choose();
}

bool IsQuickToPlan(const Program& query) {
  size_t parts = query.nodes.size();
  for (size_t i = 0; i < query.nodes.size() && parts <= kFewEntries; i++)
    parts += query.nodes[i].count;
  return parts <= kFewEntries;
}

}  // namespace lmview
