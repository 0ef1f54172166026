#include "index/replica_stamp.h"

namespace lmview {
namespace {

constexpr Bytes kReplicaKey = "replica", kCheckpointKey = "place";

std::optional<uint64_t> CheckpointPosition(Txn& txn) {
  NamedTree ledger(txn, std::string(kReplicaDatabase), 0);
  const auto checkpoint = ledger.exists() ? ledger.Get(txn, kCheckpointKey) : std::nullopt;
  if (!checkpoint) return std::nullopt;
  ByteReader in(*checkpoint);
  in.Take<uint8_t>();  // Its version.
  return in.Take<uint64_t>();
}

}  // namespace

ReplicaStamp::ReplicaStamp(Txn& txn, NamedTree* catalog) {
  const auto stored = catalog ? catalog->Get(txn, kReplicaKey) : std::nullopt;
  if (!stored) {
    if (CheckpointPosition(txn)) mark_ = ReplicaMark::kUnstamped;
    return;
  }
  ByteReader in(*stored);
  const bool same_id = in.Take<uint64_t>() == mdb_txn_id(txn.mdb()) - txn.writing();
  const bool same_file = in.Take<uint64_t>() == lmv_file_id(txn.mdb());
  position_ = in.Take<uint64_t>();
  mark_ = same_id && same_file ? ReplicaMark::kIntact : ReplicaMark::kChanged;
  if (same_id || !same_file) return;
  if (CheckpointPosition(txn).value_or(0) > position_) mark_ = ReplicaMark::kFollowed;
}

void ReplicaStamp::Store(Txn& txn, NamedTree& catalog) const {
  if (mark_ == ReplicaMark::kNone && catalog.Get(txn, kReplicaKey))
    catalog.Delete(txn, kReplicaKey);
  if (mark_ != ReplicaMark::kIntact) return;
  const uint64_t stamp[] = {mdb_txn_id(txn.mdb()), lmv_file_id(txn.mdb()), position_};
  catalog.Put(txn, kReplicaKey, {reinterpret_cast<const char*>(stamp), sizeof stamp});
}

}  // namespace lmview
