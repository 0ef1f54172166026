// The tree index: a B+tree from the sort keys of some fields to the keys of the records that have
// those values.
#include "index/tree/builder.h"
#include "index/tree/lookup.h"
#include "index/tree/sources.h"

namespace lmview {
namespace {

constexpr size_t kMaxListPaths = 32;

class TreeIndex final : public IndexKind {
 public:
  explicit TreeIndex(const Definition& definition) : maker_(definition) {}

  const std::vector<TreeLayout>& layout() const override { return kTreeIndexLayout; }
  size_t CountEntries(const Index& index, size_t records) const override {
    const bool has_two_each = index.definition->tag == Definition::Tag::kExpiringTree;
    return std::min(EntriesOf(index).size(), has_two_each ? records : SIZE_MAX);
  }

  bool needs_old_value() const override { return true; }

  void Prepare(Txn& txn, Table& table, Index& index, const RecordChange& change) override {
    PrimaryKeyForm to_primary_key(table.db());
    const Bytes primary_key = to_primary_key(BytesOf(change.key));
    before_.Clear();
    after_.Clear();
    if (change.before)
      maker_.SetIfSound({change.key, ValueOf(*change.before)}, primary_key, before_);
    if (!change.after) return;
    const Row record{change.key, ValueOf(*change.after)};
    maker_.Add(record, primary_key, after_);
    after_.Sort();
    for (size_t i = 0; index.definition->unique && i < after_.size(); i++) {
      const bool is_own = index.ready() && !IsCut(after_[i].key()) && before_.Has(after_[i].bytes);
      if (!is_own) maker_.CheckUnique(txn, table, index, after_[i], record);
    }
  }

  void Apply(Txn& txn, Table& table, Index& index, const RecordChange& change) override {
    if (change.type >= RecordChange::kClear) return EntriesOf(index).Clear(txn);
    for (size_t i = 0; i < before_.size(); i++) {
      if (!after_.Has(before_[i].bytes))
        EntriesOf(index).Delete(txn, before_[i].key(), before_[i].primary_key());
    }
    // A build may not have stored the old entries yet.
    for (size_t i = 0; i < after_.size(); i++) {
      if (!index.ready() || !before_.Has(after_[i].bytes))
        EntriesOf(index).Put(txn, after_[i].key(), after_[i].primary_key());
    }
    if (!index.ready())
      WrittenOf(index).Put(txn, PrimaryKeyForm(table.db())(BytesOf(change.key)), {});
  }

  void Tidy() override {
    constexpr size_t kMaxKeptBytes = 1 << 16;
    if (before_.bytes() + after_.bytes() > kMaxKeptBytes) before_ = {}, after_ = {};
  }

  void Build(Txn& txn, Table& table, Index& index) override {
    BuildTree(txn, table, index, maker_);
  }

  double FractionBuilt(const Progress& progress, size_t records) const override {
    const auto part = [](double done, double all) { return done < all ? done / all : 1; };
    return (progress.phase == Phase::kScanning ? part(progress.scanned, records)
                                               : 1 + part(progress.merged, progress.found)) /
           2;
  }

  Differences Verify(Txn& txn, const ScanRange& records, Index& index,
                     const Interrupted& interrupted) override {
    Cursor cursor;
    Walk walk(records, cursor);
    PrimaryKeyForm to_primary_key(records.db);
    EntryList entries;
    Differences differences{0, EntriesOf(index).size()};
    for (Row row; walk.Next(row) && !interrupted();) {
      entries.Clear();
      try {
        maker_.Add(row, to_primary_key(BytesOf(row.key)), entries);
      } catch (const RecordFault&) {
        differences.missing++;
        continue;
      }
      entries.Sort();
      for (size_t i = 0; i < entries.size(); i++) {
        EntriesOf(index).Has(txn, entries[i].key(), entries[i].primary_key())
            ? differences.extra--
            : differences.missing++;
      }
    }
    return differences;
  }

  std::unique_ptr<Source> LookUp(Txn& txn, const ScanRange& range, Index& index,
                                 const Program& query) override {
    return LookUpInTree(txn, range, index, query, lookup_key_);
  }

  void Offer(Txn& txn, const ScanRange& range, const Index& index, const Program& query,
             const Node* condition, AccessPaths& paths) override {
    for (const KeyLayout& layout : maker_.layouts()) {
      // Each condition on a list is a path of its own, since two may hold for two items.
      for (size_t choice = 0; choice < (layout.has_list() ? kMaxListPaths : 1); choice++) {
        auto index_range = IndexRange::Through(index, layout, query, {condition, choice});
        if (!index_range) break;
        paths.push_back(NewTreePath(range, !txn.writing(), std::move(*index_range), query));
      }
    }
  }

 private:
  EntryMaker maker_;
  // A record's entries before and after the change that has been prepared.
  EntryList before_;
  EntryList after_;
  Buffer lookup_key_;
};

}  // namespace

std::unique_ptr<IndexKind> NewTreeIndex(const Definition& definition) {
  return std::make_unique<TreeIndex>(definition);
}

}  // namespace lmview
