#include "binding/errand.h"

#include "binding/scratch.h"
#include "index/upkeep.h"

namespace lmview {
namespace {

template <typename Visit>
void VisitWrites(const Buffer& writes, Visit visit) {
  for (ByteReader in(writes.bytes()); !in.rest().empty();) {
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

}  // namespace

ErrandFeed::Part Errand::ToPart(const Env& owner, Buffer writes) {
  ErrandFeed::Part part{std::move(writes), {}};
  VisitWrites(part.writes, [&](unsigned handle, unsigned, const Row&) {
    if (part.databases.count(handle) == 0) part.databases[handle] = owner.catalog->Describe(handle);
  });
  return part;
}

bool Errand::Apply(MDB_txn* leased) try {
  Txn txn(env_, Txn::kLeased);
  txn.BeginLeased(leased);
  while (const auto part = feed_->Take()) {
    std::map<unsigned, unsigned> handles;
    for (const auto& [handle, database] : part->databases) {
      handles[handle] = env_.catalog->OpenExisting(leased, true, database.first, database.second);
    }
    VisitWrites(part->writes, [&](unsigned handle, unsigned flags, const Row& entry) {
      IndexedTable table(txn, handles[handle]);
      feed_->results.push_back(flags == kDelete ? table.Delete(entry)
                                                : table.Put(entry, flags & kPutFlags));
    });
  }
  if (!feed_->IsWhole()) return false;
  IndexSet::Commit(txn);
  return true;
} catch (...) {
  return false;
}

}  // namespace lmview
