// A query's rows as Arrow's record batches. Another thread builds each one when it is asked for, so
// a slow reader holds up no thread, and one batch is all that waits for it.
#ifndef LMVIEW_EXEC_ARROW_ARROW_EXPORT_H_
#define LMVIEW_EXEC_ARROW_ARROW_EXPORT_H_

#include <optional>

#include "exec/arrow/batch_builder.h"
#include "exec/threads/background_task.h"

namespace lmview {

class ArrowExport {
 public:
  // The words are those of a BatchBuilder.
  ArrowExport(std::unique_ptr<RowFeed> feed, const uint32_t* words, size_t size)
      : feed_(std::move(feed)), builder_(words, size) {}

  void StartBatch(unsigned pool_threads, std::function<void()> on_done) {
    if (task_ || has_ended_) RefuseCall("time for a batch");
    task_.emplace([this] { return Step(); }, pool_threads, std::move(on_done));
  }

  // Once `on_done` has been called: the batch, and then a byte that is 1 if it is the last. Throws
  // what has stopped it.
  Bytes TakeBatch() {
    if (!task_) RefuseCall("time for a result");
    task_->CheckSucceeded();
    task_.reset();
    return batch_.bytes();
  }

 private:
  bool Step() {
    has_ended_ = !feed_->Step(builder_);
    if (!has_ended_ && !builder_.is_full()) return true;
    batch_.Truncate();
    builder_.Finish(batch_);
    batch_.Put<uint8_t>(has_ended_);
    return false;
  }

  const std::unique_ptr<RowFeed> feed_;
  BatchBuilder builder_;
  Buffer batch_;
  bool has_ended_ = false;
  std::optional<BackgroundTask> task_;  // The last, so that it stops before the others go.
};

}  // namespace lmview

#endif
