#include "binding/errand.h"

#include "binding/scratch.h"
#include "index/upkeep.h"

namespace lmview {

template <typename Visit>
void Errand::VisitWrites(Visit visit) const {
  for (ByteReader in(writes_.bytes()); !in.rest().empty();) {
    const auto handle = in.Take<uint32_t>(), flags = in.Take<uint32_t>();
    const size_t key_size = in.Take<uint32_t>(), value_size = in.Take<uint32_t>();
    const auto take = [&](size_t size) {
      return ValueOf(in.TakeBytes((size + 7) / 8 * 8).substr(0, size));
    };
    const Row entry{take(key_size), take(value_size)};
    if (!in.ok() || key_size == 0 || key_size > kMaxKeySize) RefuseCall("errand");
    visit(handle, flags, entry);
  }
}

Errand::Errand(const Env& owner, Buffer writes, std::shared_ptr<std::string> results)
    : env_(owner.shared, false), writes_(std::move(writes)), results_(std::move(results)) {
  VisitWrites([&](unsigned handle, unsigned, const Row&) {
    if (databases_.count(handle) == 0) databases_[handle] = owner.catalog->Describe(handle);
  });
}

bool Errand::Apply(MDB_txn* leased) try {
  Txn txn(env_, Txn::kLeased);
  txn.BeginLeased(leased);
  std::map<unsigned, unsigned> handles;
  for (const auto& [handle, database] : databases_) {
    handles[handle] = env_.catalog->OpenExisting(leased, true, database.first, database.second);
  }
  VisitWrites([&](unsigned handle, unsigned flags, const Row& entry) {
    IndexedTable table(txn, handles[handle]);
    results_->push_back(flags == kDelete ? table.Delete(entry)
                                         : table.Put(entry, flags & kPutFlags));
  });
  IndexSet::Commit(txn);
  return true;
} catch (...) {
  return false;
}

}  // namespace lmview
