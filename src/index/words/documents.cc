#include "index/words/documents.h"

#include <bitset>

namespace lmview {
namespace {

size_t CountBits(uint32_t bits) { return std::bitset<32>(bits).count(); }

}  // namespace

WordTotals WordTotals::From(std::optional<Bytes> stored, size_t fields) {
  WordTotals totals{};
  if (!stored) return totals;
  if (stored->size() != totals.ToBytes(fields).size()) RefuseDamagedWords();
  std::memcpy(&totals, stored->data(), stored->size());
  return totals;
}

Bytes WordTotals::ToBytes(size_t fields) const {
  return {reinterpret_cast<const char*>(this), (2 + fields) * sizeof(uint64_t)};
}

RecentDocument RecentDocument::From(const Row& entry) {
  ByteReader in(BytesOf(entry.value));
  const RecentDocument document{DocumentInKey(BytesOf(entry.key)),
                                in.TakeBytes(in.Take<uint16_t>()), in.rest()};
  if (!in.ok() || document.primary_key.size() > kMaxKeySize) RefuseDamagedWords();
  return document;
}

void RecentDocument::Write(Buffer& out) const {
  out.Truncate();
  out.Put(static_cast<uint16_t>(primary_key.size()));
  out.Append(primary_key);
  out.Append(words);
}

DocumentBlock::DocumentBlock(Bytes stored) {
  if (stored.empty()) return;
  ByteReader in(stored);
  present_ = in.Take<uint32_t>();
  ends_ = in.TakeBytes(CountBits(present_) * sizeof(uint16_t));
  entries_ = in.rest();
  if (!in.ok()) RefuseDamagedWords();
}

void DocumentBlock::Write(const Bytes* entries, Buffer& out) {
  out.Truncate();
  uint32_t present = 0;
  for (size_t i = 0; i < kSize; i++) present |= uint32_t{!entries[i].empty()} << i;
  if (present == 0) return;
  out.Put(present);
  for (size_t i = 0, end = 0; i < kSize; i++) {
    if (!entries[i].empty()) out.Put(static_cast<uint16_t>(end += entries[i].size()));
  }
  for (size_t i = 0; i < kSize; i++) out.Append(entries[i]);
}

void DocumentBlock::PutEntry(const RecentDocument& document, size_t fields, Buffer& out) {
  ByteReader in(document.words);
  for (size_t i = 0; fields > 1 && i < fields; i++) out.PutVarint(FieldWords::TakeFrom(in).count);
  out.Append(document.primary_key);
}

Bytes DocumentBlock::EntryOf(uint64_t document) const {
  const uint32_t bit = uint32_t{1} << document % kSize;
  if (!(present_ & bit)) return {};
  const size_t place = CountBits(present_ & (bit - 1));
  const size_t start = place == 0 ? 0 : Load<uint16_t>(ends_.data() + 2 * place - 2);
  const size_t end = Load<uint16_t>(ends_.data() + 2 * place);
  if (start >= end || end > entries_.size()) RefuseDamagedWords();
  return entries_.substr(start, end - start);
}

DocumentReader::Document DocumentReader::Find(uint64_t number) {
  if (number / DocumentBlock::kSize != block_number_) {
    key_.Truncate();
    PutDocumentKey(block_number_ = number / DocumentBlock::kSize, key_);
    Row entry;
    const bool found = cursor_.SeekIn(txn_, tree_, reading_, key_.bytes(), entry) &&
                       BytesOf(entry.key) == key_.bytes();
    block_ = DocumentBlock(found ? BytesOf(entry.value) : Bytes());
  }
  Document document;
  ByteReader in(block_.EntryOf(number));
  for (size_t i = 0; fields_ > 1 && i < fields_; i++)
    document.lengths[i] = static_cast<uint32_t>(in.TakeVarint());
  document.primary_key = in.rest();
  return document;
}

}  // namespace lmview
