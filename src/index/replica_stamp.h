// Whether a file is a replica's, and whether only lmview has committed to it since.
//
// The indexes' stamp cannot tell: an older lmview renews that one, and lets anyone write to a
// replica.
#ifndef LMVIEW_INDEX_REPLICA_STAMP_H_
#define LMVIEW_INDEX_REPLICA_STAMP_H_

#include "store/txn/named_tree.h"

namespace lmview {

// The database in which lib/nats keeps its checkpoint.
constexpr Bytes kReplicaDatabase = "lmview.replica";

// lib/native/addon.ts and lib/store/for-replicas.ts have the same numbers.
enum class ReplicaMark {
  kNone,
  kUnstamped,  // A replica of a release that kept no stamp.
  kIntact,
  kChanged,  // Another program has committed.
  // An older release has followed the log here since. That hides any other program's commit.
  kFollowed,
};

class ReplicaStamp {
 public:
  ReplicaStamp() = default;
  // Before the transaction has written. `catalog` is null if the file has none.
  ReplicaStamp(Txn& txn, NamedTree* catalog);

  ReplicaMark mark() const { return mark_; }
  // Declares that the data are the log's, up to this position.
  void Vouch(uint64_t position) { mark_ = ReplicaMark::kIntact, position_ = position; }
  void Remove() { mark_ = ReplicaMark::kNone; }
  // For each commit. One that is not intact stays as it was, and so never matches again.
  void Store(Txn& txn, NamedTree& catalog) const;

 private:
  ReplicaMark mark_ = ReplicaMark::kNone;
  uint64_t position_ = 0;
};

}  // namespace lmview

#endif
