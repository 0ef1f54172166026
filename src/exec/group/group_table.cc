#include "exec/group/group_table.h"

#include <optional>

#include "base/hash.h"

namespace lmview {
namespace {

constexpr uint64_t kHighBits = 0x8080808080808080;
// In place of the bits for unset values, for a key that is not short.
constexpr uint32_t kIsLong = 4;
// What PutValue writes before a value's bytes.
constexpr size_t kBytesPrefix = 5;
// A larger table does not stay in the processor's cache.
constexpr size_t kCachedSlots = 1 << 13;

}  // namespace

void PutValue(Domain domain, const Value& value, Buffer& out) {
  out.Put<uint8_t>(value.is_set);
  if (value.is_set) IsNumeric(domain) ? out.Put(value.bits) : PutSized(value.bytes, out);
}

Value TakeValue(Domain domain, const char*& at) {
  if (*at++ == 0) return {};
  if (IsNumeric(domain)) return {true, Load<uint64_t>((at += 8) - 8), {}};
  const Bytes bytes(at + 4, Load<uint32_t>(at));
  at += 4 + bytes.size();
  return {true, 0, bytes};
}

Bytes GroupTable::MakeKey(const std::vector<const Vector*>& columns, size_t row) {
  key_.Truncate();
  for (const Vector* values : columns) {
    const Domain domain = values->domain();
    Value value = CanonicalAt(*values, row, canonical_);
    if (domain == Domain::kDouble) value.bits = BitsFromOrdinal(domain, RankOf(domain, value.bits));
    PutValue(domain, value, key_);
  }
  return key_.bytes();
}

uint32_t GroupTable::AddGroup(Bytes key) {
  if (size() == UINT32_MAX / 2)
    Refuse("ERR_QUERY_LIMIT", "A query can have at most 2,147,483,647 groups.");
  memory_.Add(sizeof(Bytes) + key.size());
  keys_.push_back(key_bytes_.Copy(key));
  return static_cast<uint32_t>(size() - 1);
}

// `hash_of` gives nothing for an empty entry.
template <typename Entry, typename HashOf>
void GroupTable::Enlarge(std::vector<Entry>& table, HashOf hash_of) {
  const size_t slots = std::max<size_t>(16, 2 * table.size());
  memory_.Add((slots - table.size()) * sizeof(Entry));
  std::vector<Entry> larger(slots);
  for (const Entry& entry : table) {
    const std::optional<uint64_t> hash = hash_of(entry);
    if (!hash) continue;
    size_t slot = *hash & (slots - 1);
    while (hash_of(larger[slot])) slot = (slot + 1) & (slots - 1);
    larger[slot] = entry;
  }
  table = std::move(larger);
}

// Keys are looked up some at a time, so that their slots can be fetched from memory together.
struct GroupTable::Block {
  static constexpr size_t kMaxRows = 64, kMaxKeyBytes = 1 << 16;

  void SetWords(const Vector& values, size_t column, bool is_alone) {
    const uint8_t* const is_set = values.is_set();
    const Domain domain = values.domain();
    if (IsNumeric(domain)) {
      const uint64_t* const bits = values.bits();
      for (size_t i = 0; i < size; i++) {
        const size_t row = rows[i];
        const uint64_t word = domain == Domain::kDouble ? RankOf(domain, bits[row]) : bits[row];
        keys[i].words[column] = word & (0 - uint64_t{is_set[row]});
        keys[i].unset |= (is_set[row] ^ 1u) << column;
      }
      return;
    }
    // Other text may be broken, and then equal to text with other bytes.
    const uint64_t not_ascii = domain == Domain::kBytes ? 0 : kHighBits;
    for (size_t i = 0; i < size; i++) {
      ShortEntry& key = keys[i];
      const Bytes bytes = values.bytes()[rows[i]];
      if (!is_set[rows[i]]) {
        key.unset |= 1u << column;
      } else if (bytes.size() < 8) {
        key.words[column] = ShortWordOf(bytes);
        key.unset |= key.words[column] & not_ascii ? kIsLong : 0;
      } else if (is_alone && bytes.size() < 16) {
        key.words[0] = Load<uint64_t>(bytes.data());
        const uint64_t last = Load<uint64_t>(bytes.data() + bytes.size() - 8);
        key.words[1] = last >> 8 | uint64_t{bytes.size()} << 56;
        key.unset |= (key.words[0] | last) & not_ascii ? kIsLong : 0;
      } else {
        key.unset |= kIsLong;
      }
    }
  }

  const uint16_t* rows;
  size_t size;
  ShortEntry keys[kMaxRows];
  // Of the long ones. For a single column, only the value's own bytes.
  struct {
    size_t size;
    const char* data;
  } long_keys[kMaxRows];
  uint64_t hashes[kMaxRows];
};

// Works out a block's keys and hashes, and tells for how many rows.
LMVIEW_INLINE size_t GroupTable::Prepare(const std::vector<const Vector*>& columns, Block& block) {
  std::fill_n(block.keys, block.size, ShortEntry{{0, 0}, columns.size() > 2 ? kIsLong : 0, 0});
  for (size_t i = 0; columns.size() <= 2 && i < columns.size(); i++)
    block.SetWords(*columns[i], i, columns.size() == 1);
  const bool prefetches = short_table_.size() + long_table_.size() / 2 > kCachedSlots;
  size_t copied = 0;
  for (size_t i = 0; i < block.size; i++) {
    const ShortEntry& key = block.keys[i];
    if (key.unset < kIsLong) {
      const uint64_t hash = block.hashes[i] = HashOf(key.words[0], key.words[1]);
      if (prefetches) PrefetchMemory(short_table_.data() + (hash & (short_table_.size() - 1)));
      continue;
    }
    if (copied > Block::kMaxKeyBytes) return i;
    Bytes bytes = columns.size() == 1 ? CanonicalAt(*columns[0], block.rows[i], canonical_).bytes
                                      : MakeKey(columns, block.rows[i]);
    if (columns.size() > 1 || bytes.data() == canonical_.data()) {
      if (copied == 0) block_keys_.Clear();
      copied += (bytes = block_keys_.Copy(bytes)).size();
    }
    block.long_keys[i] = {bytes.size(), bytes.data()};
    const uint64_t hash = block.hashes[i] = static_cast<uint32_t>(HashOf(bytes));
    if (prefetches) PrefetchMemory(long_table_.data() + (hash & (long_table_.size() - 1)));
  }
  return block.size;
}

LMVIEW_INLINE uint32_t GroupTable::FindShort(const ShortEntry& key, uint64_t hash) const {
  const size_t mask = short_table_.size() - 1;
  for (size_t slot = hash;; slot++) {
    const ShortEntry& entry = short_table_[slot & mask];
    const uint64_t differences = (entry.words[0] ^ key.words[0]) | (entry.words[1] ^ key.words[1]) |
                                 (entry.unset ^ key.unset);
    if (differences == 0 || entry.group_plus_one == 0) return entry.group_plus_one - 1;
  }
}

uint32_t GroupTable::AddShort(ShortEntry entry, uint64_t hash, Bytes key) {
  entry.group_plus_one = AddGroup(key) + 1;
  short_keys_++;
  // A small table is kept emptier, since each collision costs a branch that cannot be predicted.
  if (short_keys_ * (short_keys_ < 1024 ? 8 : 2) > short_table_.size()) {
    Enlarge(short_table_, [](const ShortEntry& each) {
      return each.group_plus_one ? std::optional(HashOf(each.words[0], each.words[1]))
                                 : std::nullopt;
    });
  }
  const size_t mask = short_table_.size() - 1;
  while (short_table_[hash & mask].group_plus_one) hash++;
  short_table_[hash & mask] = entry;
  return entry.group_plus_one - 1;
}

// `key` lacks the first few bytes of a group's key.
LMVIEW_INLINE uint32_t GroupTable::FindLong(Bytes key, size_t skipped, uint64_t hash) const {
  const size_t mask = long_table_.size() - 1;
  for (size_t slot = hash;; slot++) {
    const uint64_t entry = long_table_[slot & mask];
    const uint32_t group = static_cast<uint32_t>(entry) - 1;
    if (entry == 0 || (entry >> 32 == hash && keys_[group].substr(skipped) == key)) return group;
  }
}

uint32_t GroupTable::AddLong(uint64_t hash, Bytes key) {
  const uint32_t group = AddGroup(key);
  if (2 * (size() - short_keys_) > long_table_.size()) {
    Enlarge(long_table_,
            [](uint64_t each) { return each ? std::optional(each >> 32) : std::nullopt; });
  }
  const size_t mask = long_table_.size() - 1;
  size_t slot = hash;
  while (long_table_[slot & mask]) slot++;
  long_table_[slot & mask] = hash << 32 | (group + 1);
  return group;
}

template <bool kAdds>
void GroupTable::Look(const std::vector<const Vector*>& columns, const Selection& rows,
                      uint32_t* groups) {
  // An empty slot ends every search.
  if (short_table_.empty()) short_table_.resize(1), long_table_.resize(1);
  const size_t skipped = columns.size() == 1 ? kBytesPrefix : 0;
  Block block;
  const uint16_t* const end = rows.end();
  for (block.rows = rows.begin(); block.rows < end; block.rows += block.size) {
    block.size = std::min<size_t>(end - block.rows, Block::kMaxRows);
    block.size = Prepare(columns, block);
    for (size_t i = 0; i < block.size; i++) {
      const ShortEntry& key = block.keys[i];
      const uint64_t hash = block.hashes[i];
      const bool is_short = key.unset < kIsLong;
      const auto long_key = [&] { return Bytes(block.long_keys[i].data, block.long_keys[i].size); };
      uint32_t group = is_short ? FindShort(key, hash) : FindLong(long_key(), skipped, hash);
      if (kAdds && group == kNoGroup) {
        const Bytes whole = is_short || skipped ? MakeKey(columns, block.rows[i]) : long_key();
        group = is_short ? AddShort(key, hash, whole) : AddLong(hash, whole);
      }
      *groups++ = group;
    }
  }
}

void GroupTable::Assign(const std::vector<const Vector*>& columns, const Selection& rows,
                        uint32_t* groups) {
  Look<true>(columns, rows, groups);
}

void GroupTable::Find(const std::vector<const Vector*>& columns, const Selection& rows,
                      uint32_t* groups) {
  Look<false>(columns, rows, groups);
}

std::vector<uint32_t> GroupTable::AddAll(const GroupTable& other,
                                         const std::vector<Domain>& domains) {
  std::vector<uint32_t> groups(other.size());
  std::vector<Vector> values(domains.size());
  std::vector<const Vector*> columns;
  for (const Vector& column : values) columns.push_back(&column);
  Selection rows;
  for (size_t first = 0; first < other.size(); first += rows.size()) {
    rows.SetAll(std::min(kMaxBatchRows, other.size() - first));
    for (size_t i = 0; i < values.size(); i++) values[i].Reset(domains[i], rows.size());
    for (const size_t row : rows) {
      const char* at = other.KeyOf(first + row).data();
      for (Vector& column : values) column.Set(row, TakeValue(column.domain(), at));
    }
    Assign(columns, rows, &groups[first]);
  }
  return groups;
}

}  // namespace lmview
