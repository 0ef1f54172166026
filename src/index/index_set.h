// A file's indexes as one transaction has them, and the stamp that tells whether they can be
// trusted. docs/internals/formats.md describes what is stored.
#ifndef LMVIEW_INDEX_INDEX_SET_H_
#define LMVIEW_INDEX_INDEX_SET_H_

#include "index/index.h"
#include "index/replica_stamp.h"

namespace lmview {

class IndexSet {
 public:
  struct Span {
    Index* begin() const { return first; }
    Index* end() const { return last; }
    bool empty() const { return first == last; }
    Index *first, *last;
  };

  // Only a write transaction's may be changed. A call may move the transaction's cursor.
  static IndexSet& Of(Txn& txn) { return txn.indexes ? *txn.indexes : Attach(txn); }
  // Every commit must go through this, so that one which has not shows as foreign.
  static void Commit(Txn& txn);

  bool empty() const { return indexes_.empty(); }
  Span all() { return {indexes_.data(), indexes_.data() + indexes_.size()}; }
  // A database's, in the order of their names.
  Span On(Bytes database);
  // Those of one name, the oldest first: an index, and perhaps one that is being built to replace
  // it.
  Span Named(Bytes database, Bytes name);
  // The oldest of those.
  Index* Find(Bytes database, Bytes name);
  // The newest that has this definition, whatever its fields are called.
  Index* FindLike(const Definition& wanted);
  // Whether a database is one of those that hold all this.
  bool Owns(Bytes database) const;
  // Throws if a later release has written them.
  void CheckFormat() const {
    if (unknown_format_) RefuseFormat();
  }

  // Starts an index, unless one like it is ready or under way. One of the same name stays until
  // that is ready, if it serves queries or guards uniqueness. It may move the set.
  static Index& Define(Txn& txn, Bytes definition);
  void Drop(Txn& txn, Index& index);
  // Drops each index of a database whose replacement is ready.
  void DropReplaced(Txn& txn, Bytes database);
  void StoreProgress(Txn& txn, const Index& index);
  // Makes it ready, and drops what only a build needs.
  void EndBuild(Txn& txn, Index& index);
  // Makes a stale one current, if its kind needs no build for that.
  void Restart(Txn& txn, Index& index);
  // For good: only a new build makes it current again.
  void MakeStale(Txn& txn, Index& index);

  // A database's stored schema, which only the command line understands. An empty one is none.
  std::string SchemaOf(Txn& txn, Bytes database);
  static void SetSchema(Txn& txn, Bytes database, Bytes schema);

  ReplicaMark replica_mark() const { return replica_.mark(); }
  // As ReplicaStamp's. The first may move the set.
  static void VouchForReplica(Txn& txn, uint64_t position);
  void RemoveReplicaMark() { replica_.Remove(); }

 private:
  static IndexSet& WithCatalog(Txn& txn);
  // The id of its record, or else one that is free.
  uint32_t FindSchema(Txn& txn, Bytes database, std::string& schema);

  static IndexSet& Attach(Txn& txn);
  static std::shared_ptr<IndexSet> Load(Txn& txn, IndexCache& cache);
  [[noreturn]] static void RefuseFormat();
  void LoadIndexes(Txn& txn, IndexCache& cache);
  void OpenTrees(Txn& txn, Index& index) const;
  void CreateCatalog(Txn& txn);
  Index& Add(Txn& txn, std::shared_ptr<Definition> definition);
  void ClearBacklogs(Txn& txn);
  char NeededVersion() const;
  void Stamp(Txn& txn);

  std::string prefix_;  // Of its databases' names. Empty if the file has none.
  NamedTree catalog_;
  char version_ = '1';
  bool unknown_format_ = false;
  // It changes with each foreign commit. An index that was begun in another is stale.
  uint64_t epoch_ = 0;
  std::vector<Index> indexes_;
  ReplicaStamp replica_;
};

// The handle of the database that an index is on.
unsigned HandleOf(Txn& txn, Bytes database);

// Spoils the transaction if it is left by an exception, since the data and its indexes may then
// differ.
class AllOrNothing {
 public:
  explicit AllOrNothing(Txn& txn) : txn_(txn) {}
  ~AllOrNothing() {
    if (std::uncaught_exceptions() > exceptions_) lmv_txn_spoil(txn_.mdb());
  }

 private:
  Txn& txn_;
  const int exceptions_ = std::uncaught_exceptions();
};

// Gives the result of `write`, which takes a transaction. If it throws, none of its writes stay.
template <typename Write>
auto Atomically(Txn& txn, Write write) {
  if (txn.env.shared->flags() & MDB_WRITEMAP) {
    const AllOrNothing guard(txn);  // There are no child transactions.
    return write(txn);
  }
  Txn child(txn.env, Txn::kChild);
  child.BeginChild(txn);
  const auto result = write(child);
  child.Commit();
  return result;
}

}  // namespace lmview

#endif
