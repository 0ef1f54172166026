// Runs a query on one record that the caller has at hand.
#ifndef LMVIEW_EXEC_ONE_RECORD_H_
#define LMVIEW_EXEC_ONE_RECORD_H_

#include "exec/executor.h"

namespace lmview {

class OneRecord final : public RowSource {
 public:
  enum Filtering { kIsFiltered, kIsKnownToMatch };

  OneRecord(const Row& row, Filtering filtering) : row_(row), filtering_(filtering) {}

  std::optional<size_t> match_count() const override {
    return filtering_ == kIsKnownToMatch ? std::optional<size_t>(1) : std::nullopt;
  }
  // Throws RecordFault.
  void RunInto(Executor& executor, Sink& sink) {
    executor.Run(*this, sink, [] { return 1; });
  }

 private:
  size_t NextRows(Row* rows, BatchSize) override { return rows[0] = row_, state_ = kEnded, 1; }
  State RowsState() const override { return state_; }
  void GiveBack(size_t) override {}

  const Row& row_;
  const Filtering filtering_;
  State state_ = kGoing;
};

}  // namespace lmview

#endif
