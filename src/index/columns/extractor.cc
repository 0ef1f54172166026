#include "index/columns/extractor.h"

#include "base/compression.h"

namespace lmview {

Extractor::Extractor(const Program& program, const StoredColumns& stored)
    : stored_(stored), batch_(program), items_(stored.columns().size()) {
  for (uint32_t column = 0; column < items_.size(); column++) {
    all_.push_back(column);
    // Reading any field checks the record's own.
    const Node& step = *program.PathOf(column);
    if (column == 0 || step.op != Op::kRead || program.layout->CanFault(step.field))
      checked_.push_back(column);
  }
}

void Extractor::ReadColumns(const std::vector<uint32_t>& columns) {
  TakeOrIsolate(batch_, [&] {
    for (const uint32_t column : columns) {
      const auto [domain, list] = stored_.columns()[column];
      const uint8_t* const has_list = batch_.Column(list == kNoColumn ? column : list).is_set();
      if (list == kNoColumn) continue;
      items_[column].Reset(domain, 0);
      for (const size_t row : batch_.selection()) {
        if (has_list[row]) batch_.ReadItems(column, row, items_[column]);
      }
    }
    return true;
  });
}

size_t Extractor::Read(const Row* records, size_t count) {
  count = batch_.Load(records, count, 0, false);
  ReadColumns(all_);
  return count;
}

void Extractor::Check(const Row& record) {
  batch_.Load(&record, 1, 0, false);
  ReadColumns(checked_);
}

size_t Extractor::SizeOf(const Row& record) const {
  const Bytes stored = BytesOf(record.value);
  return batch_.program().dictionary && IsCompressed(stored) ? DecompressedSize(stored).value_or(0)
                                                             : stored.size();
}

void Extractor::FreeIfLarge() {
  constexpr size_t kMaxKeptBytes = 1 << 20;
  size_t held = batch_.HeldBytes();
  for (const Vector& items : items_) held += items.HeldBytes();
  if (held <= kMaxKeptBytes) return;
  batch_.FreeBuffers();
  for (Vector& items : items_) items = {};
}

}  // namespace lmview
