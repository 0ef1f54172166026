// The selected columns of one record, as values in the form of exec/group/group_table.h.
#ifndef LMVIEW_EXEC_DERIVE_PROJECTION_H_
#define LMVIEW_EXEC_DERIVE_PROJECTION_H_

#include "exec/group/group_table.h"
#include "exec/one_record.h"

namespace lmview {

// Throws RecordFault.
inline void Project(const Program& program, Executor& executor, const Row& entry, Buffer& out) {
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

  OneRecord(entry, OneRecord::kIsKnownToMatch).RunInto(executor, sink);
}

}  // namespace lmview

#endif
