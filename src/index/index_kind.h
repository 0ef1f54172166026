// What the catalog, the write path and the planner ask of an index. Each kind has a folder.
#ifndef LMVIEW_INDEX_INDEX_KIND_H_
#define LMVIEW_INDEX_INDEX_KIND_H_

#include "exec/source.h"
#include "store/txn/table.h"

namespace lmview {

class AccessPath;
class Definition;
struct Index;

// One change to a database's records.
struct RecordChange {
  enum Type { kPut, kDelete, kClear, kDrop };

  Type type;
  // The last two are of all records, and have none of these.
  MDB_val key{};
  std::optional<Bytes> before{};  // It lasts only until the change is made.
  std::optional<Bytes> after{};
};

struct Differences {
  size_t missing;
  size_t extra;
};

// Each definition has one. It may keep buffers, and so serves one thread.
class IndexKind {
 public:
  virtual ~IndexKind() = default;

  // Before a put or a delete, unless the index is stale. It refuses the change by throwing, and
  // writes nothing.
  virtual void Prepare(Txn& txn, Table& table, Index& index, const RecordChange& change) = 0;
  // After the change has been made to the records.
  virtual void Apply(Txn& txn, Table& table, Index& index, const RecordChange& change) = 0;
  // After each change that it has prepared, made or not: lets go of large buffers.
  virtual void Tidy() = 0;

  // Takes one short step, and notes it in the index's progress. Throws RecordFault.
  virtual void Build(Txn& txn, Table& table, Index& index) = 0;
  virtual Differences Verify(Txn& txn, const ScanRange& records, Index& index,
                             const Interrupted& interrupted) = 0;

  // These two are for an index that is ready, and give null if it cannot serve the query. What they
  // give keeps the range.

  // All the matches, if they are so few and so plain to find that no other way is worth weighing.
  virtual std::unique_ptr<Source> LookUp(Txn& txn, const ScanRange& range, Index& index,
                                         const Program& query) = 0;
  virtual std::unique_ptr<AccessPath> Offer(Txn& txn, const ScanRange& range, const Index& index,
                                            const Program& query) = 0;
};

// In tree/. It throws if the definition does not suit the kind.
std::unique_ptr<IndexKind> NewTreeIndex(const Definition& definition);

}  // namespace lmview

#endif
