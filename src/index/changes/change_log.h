// A database's log of changes. To the catalog and the write path it is an index without a name, so
// it sees every change, rolls back with it, and goes stale when another program writes.
#ifndef LMVIEW_INDEX_CHANGES_CHANGE_LOG_H_
#define LMVIEW_INDEX_CHANGES_CHANGE_LOG_H_

#include <functional>

#include "index/changes/log_block.h"
#include "index/index_set.h"

namespace lmview {

class ChangeLog {
 public:
  ChangeLog(Txn& txn, Index& index) : txn_(txn), index_(index), tree_(index.trees[0]) {}

  // Nothing if the database keeps none, or one that only a later release can read.
  static std::optional<ChangeLog> Of(Txn& txn, Bytes database);
  // Starts a log, or gives the one that there is these limits.
  static void Keep(Txn& txn, Bytes definition);

  LogPosition End();

  // Calls `visit` with each change after a position, its bytes, and its own position. It stops
  // once it has passed `most` bytes, and gives how far it has come. Throws ERR_CHANGES_GAP unless
  // the log has all changes after that position.
  using Visit = std::function<void(const RecordChange&, Bytes, LogPosition)>;
  LogPosition Read(LogPosition after, size_t most, const Visit& visit);

  // Takes the bytes of PutChange.
  void Append(Bytes change);
  void BeforeCommit();
  // Forgets all changes, since it has missed some.
  void Restart();

  bool IsPastLimits();
  // Removes the oldest blocks that are past the limits, up to about so many bytes.
  void Trim(size_t most);

 private:
  std::optional<LogBlock> LastBlock();
  std::vector<LogBlock> BlocksPastLimits(size_t most);
  void WriteBlock();
  void WriteStart(LogPosition position, uint64_t bytes);

  Txn& txn_;
  Index& index_;
  NamedTree& tree_;
};

}  // namespace lmview

#endif
