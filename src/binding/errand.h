// Puts and deletes that the writer thread applies by itself. lib/store/write/errand.ts stages them.
#ifndef LMVIEW_BINDING_ERRAND_H_
#define LMVIEW_BINDING_ERRAND_H_

#include "store/env.h"

namespace lmview {

class Errand {
 public:
  // Each write is its handle, flags, key size and value size in 32 bits, and then its key and its
  // value, each padded to 8 bytes.
  static ErrandFeed::Part ToPart(const Env& owner, Buffer writes);

  Errand(const Env& owner, std::shared_ptr<ErrandFeed> feed)
      : env_(owner.shared, false), feed_(std::move(feed)) {}

  // On the writer thread. False if the feed is withdrawn, and after any error, which JS will meet
  // again and word.
  bool Apply(MDB_txn* txn);

 private:
  // The owner's catalog belongs to the JS thread, so this has one of its own.
  Env env_;
  const std::shared_ptr<ErrandFeed> feed_;
};

}  // namespace lmview

#endif
