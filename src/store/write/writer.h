// The thread that waits for the write lock and for the disk, so that the JS thread never does.
//
// It begins a transaction and offers it. The JS thread claims it, writes in it, and hands it back
// to be committed. Each hand-over goes through one mutex, so the two never touch it at once.
// A request may come with a native batch, which the thread applies itself in place of that offer.
#ifndef LMVIEW_STORE_WRITE_WRITER_H_
#define LMVIEW_STORE_WRITE_WRITER_H_

#include <memory>
#include <optional>
#include <string>

#include "store/env/catalog.h"
#include "store/write/waker.h"

namespace lmview {

class Writer {
 public:
  // What Poll finds. WriterNews in lib/native/addon.ts has the same numbers.
  enum News { kNothingYet, kIdle, kClaimed, kFinished, kApplied, kDeclined };

  // Writes in the transaction. Gives its results to have it committed, or nothing to decline.
  using Batch = std::function<std::optional<std::string>(MDB_txn*)>;

  Writer(EnvRef env, std::shared_ptr<Catalog> catalog, std::shared_ptr<Waker> waker, int token);
  // Aborts a transaction that has not been handed back, and lets a commit finish.
  ~Writer();

  // Asks for a transaction. The token is posted when there is news.
  void Request(Batch batch);
  // Claims an offer, setting `txn`, or collects an outcome. Throws if that is a failure.
  News Poll(MDB_txn*& txn);
  // Follows kApplied.
  std::string TakeResults();
  void HandBack(bool commit);
  // Withdraws the request and waits out a commit, so that this thread can take the lock itself.
  void Withdraw();
  // Of a transaction that was handed back.
  bool IsCommitting();

 private:
  struct Exchange;

  std::shared_ptr<Exchange> exchange_;
};

}  // namespace lmview

#endif
