#include "exec/arrow/batch_builder.h"

namespace lmview {

BatchBuilder::BatchBuilder(const uint32_t* words, size_t size) : words_(words, words + size) {
  for (WordReader in(words_.data(), size); !in.ended();) {
    const uint32_t input = in.Take();
    columns_.emplace_back(input, ArrayBuilder::Parse(in, tally_));
  }
}

// Large enough that a reader spends little on each batch, and small enough that copying one does
// not hold up the event loop.
bool BatchBuilder::is_full() const { return rows_ >= 1 << 16 || tally_.bytes >= 2 << 20; }

void BatchBuilder::Finish(Buffer& out) {
  out.Put(static_cast<double>(rows_));
  out.Put(static_cast<double>(tally_.repaired_texts));
  for (const auto& column : columns_) column.second->Finish(out);
  rows_ = 0;
  tally_ = {};
}

}  // namespace lmview
