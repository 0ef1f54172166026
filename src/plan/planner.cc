#include "plan/planner.h"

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

IndexSet::Span IndexesFor(Txn& txn, const ScanRange& range, const Program& query) {
  if (query.content != Content::kMessage || query.fields.empty()) return {};
  return IndexSet::Of(txn).On(txn.env.catalog->NameOf(range.db));
}

class Planner {
 public:
  Planner(Txn& txn, const ScanRange& range, const Program& query, const PlanRequest& request)
      : txn_(txn), range_(range), query_(query), request_(request) {}

  Plan Choose(IndexSet::Span indexes) {
    for (const Index& index : indexes) {
      plan_.has_stale_index |= index.stale;
      auto index_range = index.ready() ? IndexRange::Through(index, query_) : std::nullopt;
      if (index_range) index_ranges_.push_back(std::move(*index_range));
    }
    // The likeliest first.
    const auto rank = [](const IndexRange& index_range) {
      return std::tuple(index_range.exact, index_range.fixed, index_range.narrowed,
                        index_range.orders_all);
    };
    std::sort(index_ranges_.begin(), index_ranges_.end(),
              [&](const IndexRange& a, const IndexRange& b) { return rank(a) > rank(b); });
    const auto sorting = std::find_if(
        index_ranges_.begin(), index_ranges_.end(), [&](const IndexRange& index_range) {
          return request_.sorts && (index_range.ordered > 0 || index_range.orders_all);
        });
    if (sorting == index_ranges_.end()) {
      ChooseNarrowing();
    } else {
      ChooseSorting(*sorting);
    }
    return std::move(plan_);
  }

 private:
  bool reading() const { return !txn_.writing(); }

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
    most_lookups_ =
        std::max(kFewEntries,
                 std::min(rows_ / 2, std::max({rows_ / kScanRowsPerLookup, pages, kCheapLookups})));
  }

  size_t Estimate(const IndexRange& index_range) const {
    bool has_cut_keys;
    return IndexRangeWalk(range_.txn, reading(), index_range, false, false)
        .Count(kEstimatePages, has_cut_keys);
  }

  // Gives about how many entries the index range that it has chosen has.
  size_t ChooseNarrowing() {
    size_t fewest = SIZE_MAX;
    for (IndexRange& index_range : index_ranges_) {
      if (index_range.narrowed == 0) continue;
      auto shortcut = std::make_unique<InKeyOrder>(range_, reading(), std::move(index_range));
      const bool has_few = shortcut->Gather(kFewEntries + 1);
      const size_t entries = has_few ? shortcut->gathered()
                                     : std::max(Estimate(shortcut->index_range()), kFewEntries + 1);
      if (entries < fewest) fewest = entries, plan_.in_key_order = std::move(shortcut);
      if (has_few) return fewest;
    }
    if (!plan_.in_key_order) return fewest;
    if (IsScanQuicker(plan_.in_key_order->index_range(), fewest)) {
      plan_.in_key_order.reset();
    } else {
      plan_.in_key_order->GiveUpAfter(2 * most_lookups_);
    }
    return fewest;
  }

  bool IsScanQuicker(const IndexRange& index_range, size_t entries) {
    MeasureRange();
    const auto share = [&](double count) {
      return count * rows_ / std::max<size_t>(lmv_tree_entries(&index_range.tree), 1);
    };
    // Such an index range is walked only within the bounds.
    if (index_range.has_one_key())
      return (range_.IsBounded() ? share(entries) : entries) > most_lookups_;
    if (entries > most_lookups_) return true;
    // A scan can stop at the last match wanted, while all of the index range must be sorted first.
    const bool stops_early = !request_.sorts && (index_range.exact || txn_.writing());
    return stops_early && entries > 2 * kFewEntries &&
           static_cast<double>(entries) * entries > static_cast<double>(request_.rows) * rows_;
  }

  void ChooseSorting(IndexRange index_range) {
    const size_t wanted = request_.rows;
    const bool all_match = index_range.exact && !range_.IsBounded();
    const bool is_total =
        index_range.orders_all && index_range.fixed + index_range.ordered == index_range.fields;
    size_t budget = SIZE_MAX;
    if (!all_match || !is_total || wanted > kFirstPage) {
      const size_t entries = ChooseNarrowing();
      if (!plan_.in_key_order || plan_.in_key_order->index_range().name != index_range.name) {
        MeasureRange();
        const size_t otherwise = plan_.in_key_order ? entries : std::max(most_lookups_, kFirstPage);
        if (wanted > otherwise || (plan_.in_key_order && entries <= kFewEntries)) return;
        // If matches are rare, this is what finding that out may cost.
        budget = std::max(all_match ? otherwise : otherwise / 16, 2 * wanted);
      }
    }
    plan_.in_index_order = std::make_unique<InIndexOrder>(range_, reading(), std::move(index_range),
                                                          query_, request_.after, budget);
  }

  Txn& txn_;
  const ScanRange& range_;
  const Program& query_;
  const PlanRequest& request_;
  std::vector<IndexRange> index_ranges_;
  Plan plan_;
  size_t rows_ = 0;
  size_t most_lookups_ = 0;
};

}  // namespace

Plan PlanQuery(Txn& txn, const ScanRange& range, const Program& query, const PlanRequest& request) {
  const IndexSet::Span indexes = IndexesFor(txn, range, query);
  return indexes.empty() ? Plan() : Planner(txn, range, query, request).Choose(indexes);
}

bool IsQuickToPlan(const Program& query) {
  size_t parts = query.nodes.size();
  for (size_t i = 0; i < query.nodes.size() && parts <= kFewEntries; i++)
    parts += query.nodes[i].count;
  return parts <= kFewEntries;
}

std::optional<size_t> CountFromIndex(Txn& txn, const ScanRange& range, const Program& query) {
  if (range.IsBounded()) return {};
  for (const Index& index : IndexesFor(txn, range, query)) {
    auto index_range = index.ready() ? IndexRange::Through(index, query) : std::nullopt;
    if (!index_range || !index_range->exact) continue;
    bool has_cut_keys;
    const size_t count =
        IndexRangeWalk(range.txn, !txn.writing(), std::move(*index_range), false, false)
            .Count(SIZE_MAX, has_cut_keys);
    if (!has_cut_keys) return count;
  }
  return {};
}

}  // namespace lmview
