// What the catalog, the write path and the planner ask of an index. Each kind has a folder.
#ifndef LMVIEW_INDEX_INDEX_KIND_H_
#define LMVIEW_INDEX_INDEX_KIND_H_

#include <array>

#include "index/access_path.h"
#include "store/txn/table.h"

namespace lmview {

class Definition;
struct Index;
struct Progress;

// One change to a database's records.
struct RecordChange {
  enum Type { kPut, kDelete, kClear, kDrop };

  Type type;
  // The last two are of all records, and have none of these.
  MDB_val key{};
  // Only for a kind that needs it. It lasts until the change is made.
  std::optional<Bytes> before{};
  std::optional<Bytes> after{};
};

struct Differences {
  size_t missing;
  size_t extra;
};

// What may follow `index.ID` in the name of a database. No kind may have others, so that any
// release can drop an index whose kind it does not know.
constexpr std::array<Bytes, 6> kSuffixes = {"", ".runs", ".written", ".data", ".changes", ".extra"};

// One of the databases that each index of a kind has.
struct TreeLayout {
  Bytes suffix;
  unsigned flags;    // 0 or MDB_DUPSORT.
  bool is_of_build;  // A ready index does not have it.
};

// Each definition has one. It may keep buffers, and so serves one thread.
class IndexKind {
 public:
  virtual ~IndexKind() = default;

  virtual const std::vector<TreeLayout>& layout() const = 0;
  // What `indexes()` reports.
  virtual size_t CountEntries(const Index& index, size_t records) const = 0;

  virtual bool needs_old_value() const = 0;
  // Before a put or a delete, unless the index is stale. It refuses the change by throwing, and
  // writes nothing.
  virtual void Prepare(Txn& txn, Table& table, Index& index, const RecordChange& change) = 0;
  // After the change has been made to the records.
  virtual void Apply(Txn& txn, Table& table, Index& index, const RecordChange& change) = 0;
  // After each change that it has prepared, made or not: lets go of large buffers.
  virtual void Tidy() = 0;
  // If the index's backlog has work. Throws RecordFault.
  virtual void BeforeCommit(Txn&, Table&, Index&) {}

  // For one that is stale: makes it current without a build, if it can.
  virtual bool Restart(Txn&, Index&) { return false; }

  // Takes one short step, and notes it in the index's progress. Throws RecordFault.
  virtual void Build(Txn& txn, Table& table, Index& index) = 0;
  virtual double FractionBuilt(const Progress& progress, size_t records) const = 0;
  virtual Differences Verify(Txn& txn, const ScanRange& records, Index& index,
                             const Interrupted& interrupted) = 0;

  // The rest are for an index that is ready, and give null if it cannot serve the query. What they
  // give keeps the range and the query.

  // All the matches, if they are so few and so plain to find that no other way is worth weighing.
  virtual std::unique_ptr<Source> LookUp(Txn&, const ScanRange&, Index&, const Program& /*query*/) {
    return nullptr;
  }
  // It adds those that it has to the rows that meet a condition: the query's, which may be null, or
  // one branch of it.
  virtual void Offer(Txn&, const ScanRange&, const Index&, const Program&,
                     const Node* /*condition*/, AccessPaths&) {}
  virtual std::unique_ptr<ScanPath> OfferScan(Txn&, const ScanRange&, const Index&, const Program&,
                                              const PlanRequest&) {
    return nullptr;
  }
  // The matches of the query's search, which have yet to meet its condition.
  virtual std::unique_ptr<Source> OfferSearch(Txn&, const ScanRange&, const Index&, const Program&,
                                              const PlanRequest&) {
    return nullptr;
  }
};

// In tree/, columns/, words/ and changes/. They throw if the definition does not suit the kind.
std::unique_ptr<IndexKind> NewTreeIndex(const Definition& definition);
std::unique_ptr<IndexKind> NewColumnIndex(const Definition& definition);
std::unique_ptr<IndexKind> NewWordIndex(const Definition& definition);
std::unique_ptr<IndexKind> NewChangeLog(const Definition& definition);
// For an index that a later release has made. It is always stale.
std::unique_ptr<IndexKind> NewUnknownIndex();

}  // namespace lmview

#endif
