#include "index/planner.h"

#include <tuple>

#include "base/errors.h"

namespace lmview {
namespace {

// So few entries that no other way is worth weighing.
constexpr size_t kFewEntries = 32;
// As many rows in index order are quick, however the rest would be found.
constexpr size_t kFirstPage = 256 + 1;
constexpr size_t kEstimatePages = 4;
// Scanning this many rows takes as long as looking one up.
constexpr size_t kScanRowsPerLookup = 12;
// Below this many lookups, a scan could save only microseconds.
constexpr size_t kCheapLookups = 2048;

IndexSet::Span IndexesFor(Txn& txn, const Extent& extent, const Program& query) {
  if (query.content != Content::kMessage || query.fields.empty()) return {};
  return IndexSet::Of(txn).On(txn.env.catalog->NameOf(extent.db));
}

class Planner {
 public:
  Planner(Txn& txn, const Extent& extent, const Program& query, const Demand& demand)
      : txn_(txn), extent_(extent), query_(query), demand_(demand) {}

  Plan Choose(IndexSet::Span indexes) {
    for (const Index& index : indexes) {
      plan_.has_stale_index |= index.stale;
      auto route = index.ready() ? Route::Through(index, query_) : std::nullopt;
      if (route) routes_.push_back(std::move(*route));
    }
    // The likeliest first.
    const auto rank = [](const Route& route) {
      return std::tuple(route.exact, route.fixed, route.narrowed, route.orders_all);
    };
    std::sort(routes_.begin(), routes_.end(),
              [&](const Route& a, const Route& b) { return rank(a) > rank(b); });
    const auto sorting = std::find_if(routes_.begin(), routes_.end(), [&](const Route& route) {
      return demand_.sorts && (route.ordered > 0 || route.orders_all);
    });
    if (sorting == routes_.end()) {
      ChooseNarrowing();
    } else {
      ChooseSorting(*sorting);
    }
    return std::move(plan_);
  }

 private:
  bool reading() const { return !txn_.writing(); }

  // Sets rows_, and most_lookups_ to how many lookups would take as long as a scan.
  void MeasureExtent() {
    if (most_lookups_ > 0) return;
    MDB_stat stat;
    Check(mdb_stat(extent_.txn, extent_.db.dbi, &stat));
    const KeyRange& range = extent_.range;
    const auto place = [&](const MDB_val& key, double otherwise) {
      Row row;
      if (key.mv_size == 0) return otherwise;
      return txn_.cursor.Seek(extent_.txn, extent_.db, {&key}, false, row)
                 ? lmv_cursor_fraction(txn_.cursor.mdb())
                 : 1;
    };
    const double part =
        std::abs(place(range.to, !range.backward) - place(range.from, range.backward));
    txn_.cursor.Forget();
    rows_ = static_cast<size_t>(part * stat.ms_entries);
    const auto pages = static_cast<size_t>(part * (stat.ms_leaf_pages + stat.ms_overflow_pages));
    most_lookups_ =
        std::max(kFewEntries,
                 std::min(rows_ / 2, std::max({rows_ / kScanRowsPerLookup, pages, kCheapLookups})));
  }

  size_t Estimate(const Route& route) const {
    bool has_cut_keys;
    return RouteWalk(extent_.txn, reading(), route, false, false)
        .Count(kEstimatePages, has_cut_keys);
  }

  // Gives about how many entries the route that it has chosen has.
  size_t ChooseNarrowing() {
    size_t fewest = SIZE_MAX;
    for (Route& route : routes_) {
      if (route.narrowed == 0) continue;
      auto shortcut = std::make_unique<InKeyOrder>(extent_, reading(), std::move(route));
      const bool has_few = shortcut->Gather(kFewEntries + 1);
      const size_t entries =
          has_few ? shortcut->gathered() : std::max(Estimate(shortcut->route()), kFewEntries + 1);
      if (entries < fewest) fewest = entries, plan_.in_key_order = std::move(shortcut);
      if (has_few) return fewest;
    }
    if (!plan_.in_key_order) return fewest;
    if (IsScanQuicker(plan_.in_key_order->route(), fewest)) {
      plan_.in_key_order.reset();
    } else {
      plan_.in_key_order->GiveUpAfter(2 * most_lookups_);
    }
    return fewest;
  }

  bool IsScanQuicker(const Route& route, size_t entries) {
    MeasureExtent();
    const auto share = [&](double count) {
      return count * rows_ / std::max<size_t>(lmv_tree_entries(&route.tree), 1);
    };
    // Such a route is walked only within the bounds.
    if (route.has_one_key())
      return (extent_.IsBounded() ? share(entries) : entries) > most_lookups_;
    if (entries > most_lookups_) return true;
    // A scan can stop at the last match wanted, while all of the route must be sorted first.
    const bool stops_early = !demand_.sorts && (route.exact || txn_.writing());
    return stops_early && entries > 2 * kFewEntries &&
           static_cast<double>(entries) * entries > static_cast<double>(demand_.rows) * rows_;
  }

  void ChooseSorting(Route route) {
    const size_t wanted = demand_.rows;
    const bool all_match = route.exact && !extent_.IsBounded();
    const bool is_total = route.orders_all && route.fixed + route.ordered == route.fields;
    size_t budget = SIZE_MAX;
    if (!all_match || !is_total || wanted > kFirstPage) {
      const size_t entries = ChooseNarrowing();
      if (!plan_.in_key_order || plan_.in_key_order->route().name != route.name) {
        MeasureExtent();
        const size_t otherwise = plan_.in_key_order ? entries : std::max(most_lookups_, kFirstPage);
        if (wanted > otherwise || (plan_.in_key_order && entries <= kFewEntries)) return;
        // If matches are rare, this is what finding that out may cost.
        budget = std::max(all_match ? otherwise : otherwise / 16, 2 * wanted);
      }
    }
    plan_.in_index_order = std::make_unique<InIndexOrder>(extent_, reading(), std::move(route),
                                                          query_, demand_.after, budget);
  }

  Txn& txn_;
  const Extent& extent_;
  const Program& query_;
  const Demand& demand_;
  std::vector<Route> routes_;
  Plan plan_;
  size_t rows_ = 0;
  size_t most_lookups_ = 0;
};

}  // namespace

Plan PlanQuery(Txn& txn, const Extent& extent, const Program& query, const Demand& demand) {
  const IndexSet::Span indexes = IndexesFor(txn, extent, query);
  return indexes.empty() ? Plan() : Planner(txn, extent, query, demand).Choose(indexes);
}

bool IsQuickToPlan(const Program& query) {
  size_t parts = query.nodes.size();
  for (size_t i = 0; i < query.nodes.size() && parts <= kFewEntries; i++)
    parts += query.nodes[i].count;
  return parts <= kFewEntries;
}

std::optional<size_t> CountFromIndex(Txn& txn, const Extent& extent, const Program& query) {
  if (extent.IsBounded()) return {};
  for (const Index& index : IndexesFor(txn, extent, query)) {
    auto route = index.ready() ? Route::Through(index, query) : std::nullopt;
    if (!route || !route->exact) continue;
    bool has_cut_keys;
    const size_t count = RouteWalk(extent.txn, !txn.writing(), std::move(*route), false, false)
                             .Count(SIZE_MAX, has_cut_keys);
    if (!has_cut_keys) return count;
  }
  return {};
}

}  // namespace lmview
