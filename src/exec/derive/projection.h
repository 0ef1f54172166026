// The selected columns of one record, as values in the form of exec/group/group_table.h.
#ifndef LMVIEW_EXEC_DERIVE_PROJECTION_H_
#define LMVIEW_EXEC_DERIVE_PROJECTION_H_

#include "exec/executor.h"
#include "exec/group/group_table.h"

namespace lmview {

// Throws RecordFault.
inline void Project(const Program& program, Executor& executor, const Row& entry, Buffer& out) {
  class OneRow final : public RowSource {
   public:
    explicit OneRow(const Row& row) : row_(row) {}
    std::optional<size_t> match_count() const override { return 1; }

   private:
    size_t NextRows(Row* rows, BatchSize) override { return rows[0] = row_, state_ = kEnded, 1; }
    State RowsState() const override { return state_; }
    void GiveBack(size_t) override {}

    const Row& row_;
    State state_ = kGoing;
  } source(entry);

  struct Writer final : Sink {
    Writer(const std::vector<uint32_t>& selected, Buffer& target)
        : columns(selected), out(target) {}

    bool Take(ColumnBatch& batch) override {
      Buffer canonical;
      out.Truncate();
      for (const uint32_t column : columns) {
        const Vector& values = batch.Column(column);
        PutValue(values.domain(), CanonicalAt(values, 0, canonical), out);
      }
      return true;
    }

    const std::vector<uint32_t>& columns;
    Buffer& out;
  } sink(program.selected, out);

  executor.Run(source, sink, [] { return 1; });
}

}  // namespace lmview

#endif
