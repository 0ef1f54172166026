#include "exec/group_table.h"

#include <optional>

#include "base/hash.h"

namespace lmview {
namespace {

// Up to seven bytes and their number.
LMVIEW_INLINE uint64_t ShortWordOf(Bytes bytes) {
  const char* at = bytes.data();
  const size_t size = bytes.size();
  const auto byte = [at](size_t i) { return uint64_t{static_cast<unsigned char>(at[i])} << 8 * i; };
  uint64_t word = 0;
  if (size >= 4) {
    word = Load<uint32_t>(at) | uint64_t{Load<uint32_t>(at + size - 4)} << 8 * (size - 4);
  } else if (size > 0) {
    word = byte(0) | byte(size / 2) | byte(size - 1);
  }
  return word | uint64_t{size} << 56;
}

uint32_t HashOf(Bytes key) {
  uint64_t hash = kSeed;
  for (; key.size() >= 8; key.remove_prefix(8)) hash = Mix(hash, Load<uint64_t>(key.data()));
  return static_cast<uint32_t>(Mix(hash, ShortWordOf(key)));
}

// Sets the word that stands for each row's value, and clears `is_short` where none can.
void ToWords(const Vector& values, const Selection& rows, uint64_t* words, bool* is_short) {
  const uint8_t* const is_set = values.is_set();
  if (const Domain domain = values.domain(); IsNumeric(domain)) {
    const uint64_t* const bits = values.bits();
    for (const size_t row : rows) {
      *words++ = domain == Domain::kDouble ? RankOf(domain, bits[row]) : bits[row];
      *is_short++ &= is_set[row] != 0;
    }
    return;
  }
  // Other text may be broken, and then equal to text with other bytes.
  const uint64_t not_ascii = values.domain() == Domain::kBytes ? 0 : 0x0080808080808080;
  const Bytes* const bytes = values.bytes();
  for (const size_t row : rows) {
    const bool fits = is_set[row] && bytes[row].size() < 8;
    *words = fits ? ShortWordOf(bytes[row]) : 0;
    *is_short++ &= fits & ((*words++ & not_ascii) == 0);
  }
}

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

uint32_t GroupTable::AddShort(ShortEntry entry, Bytes key) {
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
  size_t slot = HashOf(entry.words[0], entry.words[1]) & mask;
  while (short_table_[slot].group_plus_one) slot = (slot + 1) & mask;
  short_table_[slot] = entry;
  return entry.group_plus_one - 1;
}

LMVIEW_INLINE uint32_t GroupTable::FindShort(uint64_t first, uint64_t second,
                                             const std::vector<const Vector*>& columns,
                                             size_t row) {
  const size_t mask = short_table_.size() - 1;
  for (size_t slot = HashOf(first, second); short_keys_ > 0; slot++) {
    const ShortEntry& entry = short_table_[slot & mask];
    if (entry.group_plus_one == 0) break;
    if (entry.words[0] == first && entry.words[1] == second) return entry.group_plus_one - 1;
  }
  return AddShort({{first, second}, 0}, MakeKey(columns, row));
}

uint32_t GroupTable::FindLong(Bytes key) {
  if (2 * (size() - short_keys_) >= long_table_.size()) {
    Enlarge(long_table_,
            [](uint64_t each) { return each ? std::optional(each >> 32) : std::nullopt; });
  }
  const uint64_t hash = HashOf(key);
  const size_t mask = long_table_.size() - 1;
  size_t slot = hash & mask;
  for (uint64_t entry; (entry = long_table_[slot]) != 0; slot = (slot + 1) & mask) {
    const uint32_t group = static_cast<uint32_t>(entry) - 1;
    if (entry >> 32 == hash && keys_[group] == key) return group;
  }
  const uint32_t group = AddGroup(key);
  long_table_[slot] = hash << 32 | (group + 1);
  return group;
}

void GroupTable::Assign(const std::vector<const Vector*>& columns, const Selection& rows,
                        uint32_t* groups) {
  const size_t count = rows.size();
  uint64_t words[2][kMaxBatchRows];
  bool is_short[kMaxBatchRows];
  std::fill_n(is_short, count, columns.size() <= 2);
  if (columns.size() == 1) std::fill_n(words[1], count, 0);
  for (size_t i = 0; columns.size() <= 2 && i < columns.size(); i++)
    ToWords(*columns[i], rows, words[i], is_short);
  for (size_t i = 0; i < count; i++) {
    groups[i] = is_short[i] ? FindShort(words[0][i], words[1][i], columns, rows[i])
                            : FindLong(MakeKey(columns, rows[i]));
  }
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
