#include "binding/runtime/native_batch.h"

#include "binding/runtime/scratch.h"
#include "index/indexed_table.h"

namespace lmview {
namespace {

template <typename Visit>
void VisitWrites(Bytes writes, Visit visit) {
  for (ByteReader in(writes); !in.rest().empty();) {
    const auto handle = in.Take<uint32_t>(), flags = in.Take<uint32_t>();
    const size_t key_size = in.Take<uint32_t>(), value_size = in.Take<uint32_t>();
    const auto take = [&](size_t size) {
      return ValueOf(in.TakeBytes((size + 7) / 8 * 8).substr(0, size));
    };
    const Row entry{take(key_size), take(value_size)};
    if (!in.ok() || key_size == 0 || key_size > kMaxKeySize) RefuseCall("batch");
    visit(handle, flags, entry);
  }
}

bool ApplyWrite(Txn& txn, unsigned handle, unsigned flags, const Row& entry) {
  IndexedTable table(txn, handle);
  return flags == kDelete ? table.Delete(entry) : table.Put(entry, flags & kPutFlags);
}

size_t ApplyChunks(Txn& txn, const std::vector<Bytes>& chunks) {
  size_t applied = 0;
  for (const Bytes chunk : chunks) {
    VisitWrites(chunk, [&](unsigned handle, unsigned flags, const Row& entry) {
      applied += ApplyWrite(txn, handle, flags, entry);
    });
  }
  return applied;
}

}  // namespace

size_t ApplyAtomically(Txn& txn, const std::vector<Bytes>& chunks) {
  return Atomically(txn, [&](Txn& own) { return ApplyChunks(own, chunks); });
}

NativeBatch::NativeBatch(const Env& owner, const std::vector<Bytes>& chunks)
    : env_(owner.shared, false) {
  size_t size = 0;
  for (const Bytes chunk : chunks) size += chunk.size();
  writes_.Reserve(size);
  for (const Bytes chunk : chunks) writes_.Append(chunk);
  VisitWrites(writes_.bytes(), [&](unsigned handle, unsigned, const Row&) {
    if (databases_.count(handle) == 0) databases_[handle] = owner.catalog->Describe(handle);
  });
}

std::optional<std::string> NativeBatch::Apply(MDB_txn* leased) try {
  Txn txn(env_, Txn::kLeased);
  txn.BeginLeased(leased);
  std::map<unsigned, unsigned> handles;
  for (const auto& [handle, database] : databases_)
    handles[handle] = env_.catalog->OpenExisting(leased, true, database.first, database.second);
  std::string results;
  VisitWrites(writes_.bytes(), [&](unsigned handle, unsigned flags, const Row& entry) {
    results.push_back(ApplyWrite(txn, handles[handle], flags, entry));
  });
  IndexSet::Commit(txn);
  return results;
} catch (...) {
  return std::nullopt;
}

}  // namespace lmview
