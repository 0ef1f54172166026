#include "index/columns/chunk.h"

#include <cstddef>

#include "base/errors.h"
#include "lmdb/extensions.h"

namespace lmview {
namespace {

constexpr char kZeros[kMaxBatchRows] = {};

void CheckSound(bool is_sound) {
  if (!is_sound) RefuseDamage();
}

}  // namespace

void RefuseDamage() {
  Fail(MDB_CORRUPTED, "a column index is damaged; drop it and create it again");
}

// Fletcher's two sums, of 64-bit words in eight lanes, so that it vectorises.
uint64_t ChecksumOf(Bytes bytes, uint64_t seed) {
  constexpr size_t kLanes = 8, kBlock = 8 * kLanes;
  const size_t whole = bytes.size() / kBlock * kBlock;
  char last[kBlock] = {};
  std::copy(bytes.begin() + whole, bytes.end(), last);
  struct Sums {
    uint64_t of_words[kLanes];
    uint64_t of_sums[kLanes];
  };
  const Sums sums = Vectorised([data = bytes.data(), whole, &last] {
    Sums all{};
    const auto add = [&all](const char* block) {
      for (size_t lane = 0; lane < kLanes; lane++)
        all.of_sums[lane] += all.of_words[lane] += Load<uint64_t>(block + 8 * lane);
    };
    for (size_t at = 0; at < whole; at += kBlock) {
      // This is the first read of a chunk, and a processor does not fetch ahead into the next page.
      PrefetchMemory(data + std::min(at + 2048, whole));
      add(data + at);
    }
    return add(last), all;
  });
  uint64_t checksum = seed ^ bytes.size() << 32;
  for (size_t lane = 0; lane < kLanes; lane++) {
    for (const uint64_t sum : {sums.of_words[lane], sums.of_sums[lane]})
      checksum = (checksum ^ checksum >> 32 ^ sum) * 0x9E3779B97F4A7C15;
  }
  return checksum;
}

uint64_t ChecksumOf(const ChunkHeader& header, Bytes bounds, uint64_t seed) {
  const Bytes fields(reinterpret_cast<const char*>(&header), offsetof(ChunkHeader, checksum));
  return ChecksumOf(fields, bounds.empty() ? seed : ChecksumOf(bounds, seed));
}

bool Chunk::IsSoundScale() const {
  const Domain domain = dictionary_.domain;
  switch (header_.encoding) {
    case Scale::kInteger:
      return domain == Domain::kSigned || domain == Domain::kUnsigned;
    case Scale::kOrdinal:
    case Scale::kDecimal:
      return domain == Domain::kDouble && header_.digits <= Scale::kMaxDecimals;
    case Scale::kTime:
    case Scale::kBytes:
      return domain == Domain::kBytes && header_.digits <= sizeof(uint64_t);
    case Scale::kJsonOrdinal:
    case Scale::kJsonDecimal:
      return domain == Domain::kBytes && header_.digits <= Scale::kMaxDecimals;
    case Scale::kDateText:
      return domain == Domain::kBytes ? header_.digits == 1 : IsText(domain) && header_.digits == 0;
    default:
      return false;
  }
}

void Chunk::Open(Bytes stored, Domain domain, uint64_t seed) {
  static_assert(sizeof(ChunkHeader) == 48);
  ByteReader in(stored);
  header_ = in.Take<ChunkHeader>();
  seed_ = seed;
  is_checked_ = is_loaded_ = false;
  bounds_.reset();
  Bytes bounds;
  if (header_.flags & ChunkHeader::kHasBounds) {
    CheckSound(header_.base <= stored.size() && header_.step <= stored.size());
    bounds = in.TakeBytes(ChunkHeader::Padded(header_.base + header_.step));
    if (in.ok())
      bounds_ = {bounds.substr(0, header_.base), bounds.substr(header_.base, header_.step)};
  }
  CheckSound(in.ok() && ChecksumOf(header_, bounds, seed) == header_.checksum);

  const unsigned width = header_.width;
  CheckSound(width == 8 || ((width <= 2 || width == 4) && header_.last_code >> 8 * width == 0));
  dictionary_ = {};
  dictionary_.id = Dictionary::NewId();
  dictionary_.domain = domain;
  dictionary_.last_code = header_.last_code;
  dictionary_.has_unset = header_.flags & ChunkHeader::kHasUnset;
  body_ = in.rest();
  codes_ = in.TakeBytes(size_t{width} * header_.count);
  if (has_entries()) {
    CheckSound(header_.last_code <= stored.size());
    ends_ = in.TakeBytes(entry_count() * sizeof(uint32_t));
    dictionary_.text = in.rest();
  } else {
    CheckSound(IsSoundScale() && !bounds_);
    dictionary_.scale = {static_cast<Scale::Unit>(header_.encoding), header_.digits, header_.base,
                         header_.step};
  }
  CheckSound(in.ok());
}

void Chunk::CheckBody() {
  if (!is_checked_) CheckSound(ChecksumOf(body_, seed_) == header_.body_checksum);
  is_checked_ = true;
}

LMVIEW_INLINE Bytes Chunk::EntryAt(size_t number) const {
  const CodeArray<uint32_t> ends{ends_.data()};
  const size_t start = number == 0 ? 0 : ends[number - 1], end = ends[number];
  CheckSound(start <= end && end <= dictionary_.text.size());
  return {dictionary_.text.data() + start, end - start};
}

// A checksum that fits does not prove that the bytes are safe to read.
void Chunk::Load() {
  CheckBody();
  const size_t count = header_.width == 0 ? 0 : header_.count;
  CodedVector{&dictionary_, codes_.data(), header_.width}.WithCodes([&](auto codes) {
    using Code = typename decltype(codes)::Type;
    // No operator has a table for such codes.
    if (!has_entries() && header_.last_code > UINT32_MAX) return;
    CheckSound(header_.last_code >= Vectorised([codes, count] {
                 Code highest = 0;
                 for (size_t row = 0; row < count; row++) highest = std::max(highest, codes[row]);
                 return highest;
               }));
  });
  if (has_entries()) {
    const size_t entries = entry_count(), first = has_unset();
    const bool is_numeric = IsNumeric(dictionary_.domain);
    entries_.Reset(dictionary_.domain, first + entries);
    entries_.Set(0, {});
    std::fill_n(entries_.is_set() + first, entries, 1);
    Bytes entry = dictionary_.text.substr(0, 0);
    for (size_t i = 0; i < entries; i++) {
      entry = EntryAt(i);
      CheckSound(!is_numeric || entry.size() == sizeof(uint64_t));
      is_numeric ? void(entries_.bits()[first + i] = lmview::Load<uint64_t>(entry.data()))
                 : void(entries_.bytes()[first + i] = Bytes(entry.data(), entry.size()));
    }
    CheckSound(entry.data() + entry.size() == body_.data() + body_.size());
    dictionary_.entries = &entries_;
  }
  is_loaded_ = true;
}

CodedVector Chunk::CodesAt(size_t first, size_t count) {
  CheckSound(first + count <= header_.count && count <= kMaxBatchRows);
  if (!is_loaded_) Load();
  if (header_.width == 0) return {&dictionary_, kZeros, 1};
  return {&dictionary_, codes_.data() + first * header_.width, header_.width};
}

Bytes Chunk::KeyAt(size_t row, Scale::Scratch& scratch) const {
  CheckSound(row < count() && !has_unset());
  const uint64_t code =
      header_.width == 0 ? 0 : CodedVector{nullptr, codes_.data(), header_.width}.CodeAt(row);
  CheckSound(code <= header_.last_code);
  const Bytes key = has_entries() ? EntryAt(code) : dictionary_.ValueOf(code, scratch).bytes;
  CheckSound(!key.empty());
  return key;
}

size_t Chunk::FindKey(Bytes key, bool past) const {
  Scale::Scratch scratch;
  size_t low = 0;
  for (size_t high = count(); low < high;) {
    const size_t middle = (low + high) / 2;
    KeyAt(middle, scratch).compare(key) < int{past} ? low = middle + 1 : high = middle;
  }
  return low;
}

}  // namespace lmview
