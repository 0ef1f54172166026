#include "plan/planner.h"

#include <tuple>

#include "exec/search/search_scan.h"
#include "index/index_set.h"
#include "plan/key_order_source.h"
#include "plan/union_path.h"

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

// A scan could beat so many entries by no more than microseconds.
constexpr size_t kEntriesBeforeScan = 256;
// The branches of ORs for which a query looks for paths.
constexpr size_t kMaxBranches = 64;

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
    if (query_.search) return ChooseSearch(), std::move(plan_);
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
  void FindIndexes() {
    indexes_ = IndexSet::Of(txn_).On(txn_.env.catalog->NameOf(range_.db));
    for (const Index& index : indexes_)
      plan_.has_stale_index |= index.stale && !index.definition->name.empty();
  }

  // A word index with more fields than the search has more to read.
  void ChooseSearch() {
    FindIndexes();
    std::unique_ptr<Source> best;
    size_t fewest = SIZE_MAX;
    for (const Index& index : indexes_) {
      const size_t fields = index.definition->program.word_fields.size();
      if (!index.ready() || fields >= fewest) continue;
      if (auto source = index.definition->kind().OfferSearch(txn_, range_, index, query_, request_))
        best = std::move(source), fewest = fields, plan_.indexes = {index.definition->name};
    }
    plan_.has_query_order = best && !best->keeps_key_order();
    plan_.sources.push_back(best ? std::move(best) : NewSearchScan(range_, *query_.search, sorts_));
  }

  void Offer(const Node* condition, AccessPaths& paths) {
    for (const Index& index : indexes_) {
      if (index.ready())
        index.definition->kind().Offer(txn_, range_, index, query_, condition, paths);
    }
  }

  // Tells whether the last source that it has chosen is sure not to give up.
  bool ChooseAmongIndexes() {
    FindIndexes();
    if (indexes_.empty()) return false;
    for (Index& index : indexes_) {
      // An index that has the order may save a sort.
      auto found = index.ready() && !sorts_
                       ? index.definition->kind().LookUp(txn_, range_, index, query_)
                       : nullptr;
      if (found) return Add(index.definition->name, std::move(found)), true;
    }
    Offer(query_.where(), paths_);
    for (const auto& path : paths_) {
      if (ChooseCount(*path)) return true;
    }
    ChooseScan();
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
    KeyOrderLimits limits{has_few ? SIZE_MAX : 2 * most_lookups_, {}};
    // Where the first matches lie is not known. A scan that ends early has found them soon.
    if (!sorts_ && narrowing_entries_ > kEntriesBeforeScan && request_.rows < narrowing_entries_)
      limits.rows_to_scan =
          narrowing_->traits().has_one_key() ? 0 : kScanRowsPerNearLookup * narrowing_entries_;
    if (plan_.sources.empty()) narrowing_->AddIndexNames(plan_.indexes);
    plan_.sources.push_back(narrowing_->InKeyOrder(limits));
    return has_few || limits.rows_to_scan;
  }

  void Add(Bytes index, std::unique_ptr<Source> source) {
    if (plan_.sources.empty()) plan_.indexes = {index};
    plan_.sources.push_back(std::move(source));
  }

  // Sets scan_ to the quickest way through the whole range, unless that is through its records.
  void ChooseScan() {
    const auto rank = [](const ScanPath& path) {
      return std::pair(!path.covers(), path.undecided());
    };
    for (const Index& index : indexes_) {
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
    const bool counts_all = request_.need == PlanRequest::kCount && !range_.IsBounded();
    const auto count =
        counts_all && path.traits().exact ? path.CountMatches(request_.rows) : std::nullopt;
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

  struct Estimate {
    size_t path = 0;
    size_t entries = SIZE_MAX;
  };

  // The path with the fewest entries. It adds those for the ORs that the condition has, if the
  // others leave many.
  Estimate FindNarrowest(const Node* condition, AccessPaths& paths) {
    Estimate best;
    const auto weigh = [&](size_t path) {
      if (best.entries <= kFewEntries || paths[path]->traits().narrowed == 0) return;
      const size_t entries = paths[path]->EstimateEntries(kFewEntries);
      if (entries < best.entries) best = {path, entries};
    };
    for (size_t path = 0; path < paths.size(); path++) weigh(path);
    if (!condition || (best.entries < SIZE_MAX && paths[best.path]->traits().exact)) return best;
    for (const Node* part = condition;
         part < query_.After(*condition) && best.entries > kFewEntries;
         part = part->op == Op::kAll ? part + 1 : query_.After(*part)) {
      if (auto path = part->op == Op::kAny ? UnionOf(*part) : nullptr)
        paths.push_back(std::move(path)), weigh(paths.size() - 1);
    }
    return best;
  }

  // Null unless every branch has a path.
  std::unique_ptr<AccessPath> UnionOf(const Node& any) {
    AccessPaths branches;
    size_t entries = 0;
    for (const Node* branch = &any + 1; branch < query_.After(any);
         branch = query_.After(*branch)) {
      if (++branches_seen_ > kMaxBranches) return nullptr;
      AccessPaths paths;
      Offer(branch, paths);
      const Estimate best = FindNarrowest(branch, paths);
      if (best.entries == SIZE_MAX) return nullptr;
      entries += best.entries;
      branches.push_back(std::move(paths[best.path]));
    }
    return branches.empty() ? nullptr : NewUnionPath(range_, std::move(branches), entries);
  }

  // Sets narrowing_ to the path with the fewest entries, unless a scan is quicker.
  void ChooseNarrowing() {
    const Estimate best = FindNarrowest(query_.where(), paths_);
    narrowing_entries_ = best.entries;
    if (best.entries == SIZE_MAX) return;
    narrowing_ = paths_[best.path].get();
    if (best.entries > kFewEntries && IsScanQuicker(narrowing_->traits(), best.entries))
      narrowing_ = nullptr;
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
        const size_t affordable = std::max(otherwise / 2, wanted + kFirstPage);
        // Most of its entries may lie outside the bounds.
        size_t needed = wanted * (all_rows_ / std::max<size_t>(rows_, 1));
        // Rows that tie in the index's order go in that of their keys, so all of them are read.
        if (needed <= affordable && !traits.has_total_order())
          needed += path.EstimateTies(wanted, request_.after);
        if (needed > affordable) return false;
        // If matches are rare, this is what finding that out may cost.
        most = std::max(all_match ? otherwise : otherwise / 16, needed + wanted);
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
  IndexSet::Span indexes_{};
  AccessPaths paths_;
  size_t branches_seen_ = 0;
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
