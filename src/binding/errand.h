// Puts and deletes that the writer thread applies by itself. lib/store/write/errand.ts stages them.
#ifndef LMVIEW_BINDING_ERRAND_H_
#define LMVIEW_BINDING_ERRAND_H_

#include <map>

#include "store/env.h"

namespace lmview {

class Errand {
 public:
  // Each write is its handle, flags, key size and value size in 32 bits, and then its key and its
  // value, each padded to 8 bytes. `results` gets a byte for each: whether it took effect.
  Errand(const Env& owner, Buffer writes, std::shared_ptr<std::string> results);

  // On the writer thread. False after any error, which JS will meet again and word.
  bool Apply(MDB_txn* txn);

 private:
  template <typename Visit>
  void VisitWrites(Visit visit) const;

  // The owner's catalog belongs to the JS thread, so this has one of its own.
  Env env_;
  Buffer writes_;
  std::map<unsigned, std::pair<Catalog::Name, unsigned>> databases_;
  const std::shared_ptr<std::string> results_;
};

}  // namespace lmview

#endif
