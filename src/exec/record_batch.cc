#include "exec/record_batch.h"

#include "base/compression.h"

namespace lmview {
namespace {

// A batch ends with the value that takes it past this. That bounds what its columns may copy.
constexpr size_t kBatchBytes = 1 << 20;

// How many of these rows one batch takes.
size_t Fitting(const Row* rows, size_t count) {
  size_t bytes = 0;
  for (size_t i = 0; i < count; i++) bytes += rows[i].value.mv_size;
  while (count > 1 && (bytes -= rows[count - 1].value.mv_size) >= kBatchBytes) count--;
  return count;
}

}  // namespace

// Sets the first records_ to the entries' plain values, and tells how many.
size_t RecordBatch::Decompress(size_t count) {
  decompressed_.Clear();
  size_t taken = 0;
  for (size_t bytes = 0; taken < count && bytes < kBatchBytes;
       bytes += records_[taken++].value.mv_size) {
    MDB_val& value = records_[taken].value = entries_[taken].value;
    const Bytes stored = BytesOf(value);
    if (!IsCompressed(stored)) continue;
    const auto size = DecompressedSize(stored);
    char* const plain = size ? decompressed_.Allocate(*size + 1) : nullptr;
    if (!plain || !lmview::Decompress(stored, *program_.dictionary, plain, *size)) {
      // The rows before it come first.
      if (taken > 0) break;
      throw FaultIn(entries_[0], {"its compressed block is damaged", stored.data()}, order_);
    }
    value = {*size, plain};
  }
  return taken;
}

size_t RecordBatch::Load(const Row* entries, size_t count, uint64_t order, bool filters) {
  entries_ = entries;
  order_ = order;
  if (!filters && program_.columns.empty()) {
    positions_.SetAll(count);
    return Begin(count), count;
  }
  if (!reader_) reader_ = RecordReader::For(program_);
  const Row* records = entries;
  if (program_.dictionary) count = Decompress(count), records = records_;
  positions_.SetAll(count);
  if (filters) reader_->Prefilter(Records(records), positions_);
  const size_t passed = positions_.size();
  if (passed < count) {
    Row* kept = records_;
    for (const size_t position : positions_) kept++->value = records[position].value;
    records = records_;
  }
  const size_t rows = Fitting(records, passed);
  reader_->Load(Records(records), rows);
  Begin(rows);
  return rows < passed ? positions_[rows] : count;
}

size_t RecordBatch::HeldBytes() const {
  return ColumnBytes() + decompressed_.HeldBytes() + (reader_ ? reader_->HeldBytes() : 0);
}

void RecordBatch::FreeBuffers() {
  ForgetProgram();
  decompressed_ = {};
  FreeColumns();
}

}  // namespace lmview
