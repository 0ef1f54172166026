// A column batch of some rows of a set of chunks, or of some items of one of its lists.
#ifndef LMVIEW_INDEX_COLUMNS_READ_CHUNK_BATCH_H_
#define LMVIEW_INDEX_COLUMNS_READ_CHUNK_BATCH_H_

#include "exec/column_batch.h"
#include "index/columns/read/chunk_filter.h"

namespace lmview {

class ChunkBatch final : public ColumnBatch {
 public:
  ChunkBatch(const ColumnBinding& binding, ChunkSet& chunks)
      : ColumnBatch(binding.program()),
        binding_(binding),
        chunks_(chunks),
        filter_(binding, chunks) {}

  // Whether the zone maps show that no row of the chunks matches.
  bool IsRuledOut() { return program_.where() && filter_.RulesOut(*program_.where()); }
  // Selects those of these rows that no change masks.
  void Load(size_t first, size_t count) {
    first_ = first;
    Begin(count);
    chunks_.Mask(first, selection());
  }

  Row EntryOf(size_t row) const override { return chunks_.EntryAt(first_ + row); }
  Row PlaceOf(size_t row) const override { return {ValueOf(chunks_.KeyAt(first_ + row)), {}}; }
  uint64_t OrderOf(size_t row) const override { return chunks_.OrderAt(first_ + row); }
  uint64_t LeastOrder() const override { return chunks_.LeastOrderAmong(first_, size()); }

  const Dictionary* ScaleOf(uint32_t column) override {
    const uint32_t stored = binding_.ColumnOf(column);
    return stored == kNoColumn ? ColumnBatch::ScaleOf(column) : chunks_.ChunkOf(stored).scale();
  }

  const uint32_t* ItemOffsets() override {
    return binding_.list() == kNoColumn ? nullptr : chunks_.OffsetsOf(binding_.list()) + first_;
  }
  ColumnBatch& LoadItems(size_t first, size_t count) override {
    if (!items_) items_ = std::make_unique<ChunkBatch>(binding_.items(), chunks_);
    items_->first_ = first;
    items_->Begin(count);
    return *items_;
  }

 private:
  CodedVector FindCodes(uint32_t column) override {
    const uint32_t stored = binding_.ColumnOf(column);
    return stored == kNoColumn ? ColumnBatch::FindCodes(column)
                               : chunks_.ChunkOf(stored).CodesAt(first_, size());
  }
  bool Fill(uint32_t column, Vector& out) override {
    const bool is_stored = binding_.ColumnOf(column) != kNoColumn;
    if (is_stored) Codes(column)->Decode(selection(), out);
    return is_stored;
  }
  void SelectByRecord(const Node& condition, Selection& rows) override {
    filter_.Select(condition, first_, rows);
  }

  const ColumnBinding& binding_;
  ChunkSet& chunks_;
  ChunkFilter filter_;
  size_t first_ = 0;
  std::unique_ptr<ChunkBatch> items_;
};

}  // namespace lmview

#endif
