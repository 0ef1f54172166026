// Puts and deletes that need no JS to be applied. lib/store/write/staged-writes.ts lays them out.
//
// Each write is its handle, flags, key size and value size in 32 bits, and then its key and its
// value, each padded to 8 bytes. They come in chunks, each of which has whole writes.
#ifndef LMVIEW_BINDING_RUNTIME_NATIVE_BATCH_H_
#define LMVIEW_BINDING_RUNTIME_NATIVE_BATCH_H_

#include <map>
#include <vector>

#include "store/txn/txn.h"

namespace lmview {

// Applies all of them or none, and gives how many took effect.
size_t ApplyAtomically(Txn& txn, const std::vector<Bytes>& chunks);

// A copy of such writes, for the writer thread.
class NativeBatch {
 public:
  NativeBatch(const Env& owner, const std::vector<Bytes>& chunks);

  // Gives a byte for each write: whether it took effect. After any error it gives nothing. The JS
  // thread then runs the writes itself, meets the error again, and words it.
  std::optional<std::string> Apply(MDB_txn* txn);

 private:
  // The owner's catalog belongs to the JS thread, so this has one of its own.
  Env env_;
  Buffer writes_;
  std::map<unsigned, std::pair<Catalog::Name, unsigned>> databases_;  // By the owner's handles.
};

}  // namespace lmview

#endif
