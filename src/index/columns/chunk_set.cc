#include "index/columns/chunk_set.h"

namespace lmview {

ChunkSet::Column& ChunkSet::OpenAnew(uint32_t number) {
  std::unique_ptr<Column>& column = columns_[number];
  if (!column) column = std::make_unique<Column>();
  OpenColumn(number, column->chunk, column->bytes);
  column->offsets.clear();
  column->generation = generation_;
  return *column;
}

const uint32_t* ChunkSet::OffsetsOf(uint32_t list) {
  auto& [generation, chunk, bytes, offsets] = Opened(list);
  if (!offsets.empty()) return offsets.data();
  const Dictionary* const lengths = chunk.scale();
  if (!lengths) RefuseDamage();
  const uint64_t base = lengths->scale.base, step = lengths->scale.step,
                 first_set = lengths->has_unset;
  offsets.resize(chunk.count() + 1);
  uint64_t end = 0, all = 0;
  for (size_t first = 0; first < chunk.count(); first += kMaxBatchRows) {
    const size_t count = std::min(chunk.count() - first, kMaxBatchRows);
    chunk.CodesAt(first, count).WithCodes([&, out = &offsets[first + 1]](auto codes) {
      for (size_t row = 0; row < count; row++) {
        const uint64_t length = codes[row] < first_set ? 0 : base + codes[row] * step;
        all |= length;
        out[row] = static_cast<uint32_t>(end += length);
      }
    });
  }
  if ((all | end) > UINT32_MAX) offsets.clear(), RefuseDamage();
  return offsets.data();
}

}  // namespace lmview
