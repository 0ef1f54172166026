#include "exec/record_batch.h"

#include "base/compression.h"

namespace lmview {
namespace {

// A batch ends with the value that takes it past this. That bounds what its columns may copy.
constexpr size_t kBatchBytes = 1 << 20;

}  // namespace

// False if its block is damaged.
bool RecordBatch::DecompressInPlace(Bytes& value) {
  const auto size = DecompressedSize(value);
  if (!size) return false;
  char* const target = decompressed_.Allocate(*size + 1);
  if (!Decompress(value, *program_.dictionary, target, *size)) return false;
  value = {target, *size};
  return true;
}

// Fills values_, and tells with how many.
size_t RecordBatch::TakeValues(size_t count) {
  const bool may_be_compressed = program_.dictionary.has_value();
  if (may_be_compressed) decompressed_.Clear();
  size_t taken = 0;
  for (size_t bytes = 0; taken < count && bytes < kBatchBytes; taken++) {
    Bytes value = BytesOf(entries_[taken].value);
    if (may_be_compressed && IsCompressed(value) && !DecompressInPlace(value)) {
      // The rows before it come first.
      if (taken > 0) break;
      throw FaultIn(entries_[0], {"its compressed block is damaged", value.data()}, order_);
    }
    values_[taken] = value;
    bytes += value.size();
  }
  return taken;
}

size_t RecordBatch::Load(const Row* entries, size_t count, uint64_t order, bool filters) {
  entries_ = entries;
  order_ = order;
  const bool reads_values = filters || !program_.columns.empty();
  if (reads_values) count = TakeValues(count);
  positions_.SetAll(count);
  if (reads_values) {
    if (!reader_) reader_ = RecordReader::For(program_);
    if (filters) reader_->Prefilter(values_, positions_);
    const size_t kept = positions_.size();
    for (size_t row = 0; kept < count && row < kept; row++) values_[row] = values_[positions_[row]];
    reader_->Load(values_, kept);
  }
  Begin(positions_.size());
  return count;
}

void RecordBatch::ReadItems(uint32_t column, size_t row, Vector& out) {
  out.Reset(program_.columns[column].domain, 0);
  reader_->ReadItems(program_.PathOf(column), row, out);
}

size_t RecordBatch::HeldBytes() const {
  return ColumnBytes() + decompressed_.HeldBytes() + (reader_ ? reader_->HeldBytes() : 0);
}

void RecordBatch::FreeBuffers() {
  reader_.reset();
  decompressed_ = {};
  FreeColumns();
}

}  // namespace lmview
