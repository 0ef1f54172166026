#include "exec/partition.h"

#include "base/hash.h"

namespace lmview {

void Partition::Narrow(ColumnBatch& batch) const {
  Selection& rows = batch.selection();
  uint64_t hashes[kMaxBatchRows];
  std::fill_n(hashes, rows.span(), 0);
  Buffer canonical;
  for (const uint32_t column : columns) {
    const Vector& values = batch.Column(column);
    const Domain domain = values.domain();
    const auto mix = [&, is_set = values.is_set()](auto word_at) {
      for (const size_t row : rows)
        hashes[row] = HashOf(hashes[row], is_set[row] ? word_at(row) : 0);
    };
    if (IsNumeric(domain)) {
      mix([domain, bits = values.bits()](size_t row) { return RankOf(domain, bits[row]); });
    } else {
      mix([&](size_t row) { return HashOf(CanonicalAt(values, row, canonical).bytes); });
    }
  }
  rows.KeepIf([&](size_t row) { return (hashes[row] >> 32) * count >> 32 == index; });
}

}  // namespace lmview
