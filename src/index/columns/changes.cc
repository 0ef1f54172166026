#include "index/columns/changes.h"

#include "exec/key_list.h"

namespace lmview {
namespace {

// Ends within the values take 16 bits.
constexpr size_t kMaxValuesSize = 32 << 10;
// After the last value, so that any number can be loaded as a whole word.
constexpr size_t kPadding = 7;

// Most numbers then end in bytes of zeros, which are left out.
uint64_t Packed(Domain domain, uint64_t bits) {
  return domain == Domain::kDouble   ? SwapBytes(bits)
         : domain == Domain::kSigned ? bits << 1 ^ (0 - (bits >> 63))
                                     : bits;
}

LMVIEW_INLINE uint64_t Unpacked(Domain domain, uint64_t word) {
  return domain == Domain::kDouble   ? SwapBytes(word)
         : domain == Domain::kSigned ? word >> 1 ^ (0 - (word & 1))
                                     : word;
}

// Only one that is unset takes no bytes.
void PutPacked(Domain domain, const Value& value, Buffer& out) {
  if (!value.is_set) return;
  if (!IsNumeric(domain)) return out.Append(value.bytes.substr(0, kMaxValuesSize)), out.Put('\0');
  const uint64_t word = Packed(domain, value.bits);
  out.Put(word);
  out.Truncate(out.size() - 7 + HighestBit(word | 1) / 8);
}

LMVIEW_INLINE Value PackedValue(Domain domain, Bytes bytes) {
  if (bytes.empty()) return {};
  if (!IsNumeric(domain)) return {true, 0, {bytes.data(), bytes.size() - 1}};
  const uint64_t mask = UINT64_MAX >> (64 - 8 * std::min(bytes.size(), sizeof(uint64_t)));
  return {true, Unpacked(domain, Load<uint64_t>(bytes.data()) & mask), {}};
}

// `values` starts with where the directory ends, and then where each column does.
LMVIEW_INLINE Bytes ColumnIn(Bytes values, uint32_t column) {
  if (values.size() < 2 * size_t{column} + 4) RefuseDamage();
  const size_t start = Load<uint16_t>(&values[2 * column]),
               end = Load<uint16_t>(&values[2 * column + 2]);
  if (start > end || end + kPadding > values.size()) RefuseDamage();
  return {values.data() + start, end - start};
}

}  // namespace

Change Change::From(const Row& stored) {
  const Bytes bytes = BytesOf(stored.value);
  if (bytes.size() < sizeof(uint32_t)) RefuseDamage();
  const auto head = Load<uint32_t>(bytes.data());
  return {BytesOf(stored.key),
          head >> 1,
          (head & 1) != 0,
          {bytes.data() + sizeof head, bytes.size() - sizeof head}};
}

void Change::Write(Buffer& out) const {
  out.Truncate();
  out.Put<uint32_t>(position << 1 | masks);
  out.Append(values);
}

bool WriteValues(Extractor& extractor, const StoredColumns& stored, Buffer& out) {
  const size_t count = stored.columns().size();
  const auto store_at = [&out](size_t at, size_t number) {
    const auto narrow = static_cast<uint16_t>(number);
    std::memcpy(out.data() + at, &narrow, sizeof narrow);
  };
  out.Truncate();
  out.Reserve(2 * (count + 1));
  out.Grow(2 * (count + 1));
  store_at(0, out.size());
  for (uint32_t column = 0; column < count; column++) {
    const Vector& values = extractor.ValuesOf(column);
    const bool has_items = stored.columns()[column].list != kNoColumn;
    for (size_t i = 0; i < values.size() && out.size() <= kMaxValuesSize; i++) {
      const size_t start = out.size();
      if (has_items) out.Put(uint16_t{0});
      PutPacked(values.domain(), values[i], out);
      if (has_items) store_at(start, out.size() - start - 2);
    }
    if (out.size() > kMaxValuesSize) return false;
    store_at(2 * (column + 1), out.size());
  }
  out.Append({"\0\0\0\0\0\0\0", kPadding});
  return true;
}

Row ChangedRows::EntryAt(size_t row) {
  Row entry{ValueOf(KeyAt(row)), {}};
  FindIndexed(range_, &entry, 1);
  return entry;
}

void ChangedRows::OpenColumn(uint32_t column, Chunk& chunk, Buffer& bytes) {
  const auto [domain, list] = stored().columns()[column];
  const size_t count = rows_.size();
  values_.Reset(domain, list == kNoColumn ? count : 0);
  for (size_t row = 0; row < count; row++) {
    Bytes packed = ColumnIn(rows_[row].values, column);
    if (list == kNoColumn) values_.Set(row, PackedValue(domain, packed));
    for (ByteReader in(packed); list != kNoColumn && !in.rest().empty();)
      values_.Append(PackedValue(domain, in.TakeBytes(in.Take<uint16_t>())));
  }
  ChunkWriter writer(domain);
  writer.Append(values_);
  writer.Finish(0, bytes);
  chunk.Open(bytes.bytes(), domain, 0);
}

}  // namespace lmview
