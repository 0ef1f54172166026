#include "exec/group/group_table.h"

#include <utility>

#include "base/hash.h"

namespace lmview {
namespace {

constexpr uint64_t kHighBits = 0x8080808080808080;
constexpr uint8_t kLongForm = 4;
// A slot has a group in its low bits. The tag above it is the key's form, and then its hash.
constexpr int kGroupBits = 30, kHashShift = kGroupBits + 3;
constexpr uint64_t kGroupMask = (uint64_t{1} << kGroupBits) - 1;
// A larger table does not stay in the processor's cache.
constexpr size_t kCachedSlots = 1 << 15;

Value TakeValue(Domain domain, const char*& at) {
  if (*at++ == 0) return {};
  if (IsNumeric(domain)) return {true, Load<uint64_t>((at += 8) - 8), {}};
  const Bytes bytes(at + 4, Load<uint32_t>(at));
  at += 4 + bytes.size();
  return {true, 0, bytes};
}

// The bits that a number shares with all that equal it.
LMVIEW_INLINE uint64_t CanonicalBits(Domain domain, uint64_t bits) {
  return domain == Domain::kDouble ? BitsFromOrdinal(domain, RankOf(domain, bits)) : bits;
}

Bytes BytesIn(const uint64_t (&words)[2]) { return {BitCast<const char*>(words[0]), words[1]}; }

}  // namespace

void PutValue(Domain domain, const Value& value, Buffer& out) {
  out.Put<uint8_t>(value.is_set);
  if (value.is_set) IsNumeric(domain) ? out.Put(value.bits) : PutSized(value.bytes, out);
}

// Keys are looked up some at a time, so that their slots can be fetched from memory together.
struct GroupTable::Block {
  static constexpr size_t kMaxRows = 64, kMaxKeyBytes = 1 << 16;

  void SetWords(const Vector& values, size_t column, bool is_alone) {
    const uint8_t* const is_set = values.is_set();
    const Domain domain = values.domain();
    const size_t count = size;
    if (IsNumeric(domain)) {
      const uint64_t* const bits = values.bits();
      for (size_t i = 0; i < count; i++) {
        const size_t row = rows[i];
        keys[i].words[column] = CanonicalBits(domain, bits[row]) & (0 - uint64_t{is_set[row]});
        tags[i] |= (is_set[row] ^ 1u) << column;
      }
      return;
    }
    // Other text may be broken, and then equal to text with other bytes.
    const uint64_t not_ascii = domain == Domain::kBytes ? 0 : kHighBits;
    const Bytes* const all_bytes = values.bytes();
    for (size_t i = 0; i < count; i++) {
      uint64_t* const words = keys[i].words;
      const Bytes bytes = all_bytes[rows[i]];
      if (!is_set[rows[i]]) {
        tags[i] |= 1u << column;
      } else if (bytes.size() < 8) {
        words[column] = ShortWordOf(bytes);
        tags[i] |= words[column] & not_ascii ? kLongForm : 0;
      } else if (is_alone && bytes.size() < 16) {
        const uint64_t last = Load<uint64_t>(bytes.data() + bytes.size() - 8);
        words[0] = Load<uint64_t>(bytes.data());
        words[1] = last >> 8 >> 8 * (15 - bytes.size()) | uint64_t{bytes.size()} << 56;
        tags[i] |= (words[0] | last) & not_ascii ? kLongForm : 0;
      } else {
        tags[i] |= kLongForm;
      }
    }
  }

  const uint16_t* rows;
  size_t size;
  Key keys[kMaxRows];
  uint64_t tags[kMaxRows];  // At first, only the forms.
};

Value GroupTable::ValueOf(size_t group, size_t column) const {
  const uint64_t (&words)[2] = keys_[group].words;
  const bool is_alone = domains_.size() == 1;
  if (forms_[group] == kLongForm) {
    if (is_alone) return {true, 0, BytesIn(words)};
    const char* at = BytesIn(words).data();
    for (size_t i = 0; i < column; i++) TakeValue(domains_[i], at);
    return TakeValue(domains_[column], at);
  }
  if (forms_[group] >> column & 1) return {};
  if (IsNumeric(domains_[column])) return {true, words[column], {}};
  const uint64_t last = is_alone && words[1] != 0 ? words[1] : words[column];
  return {true, 0, {reinterpret_cast<const char*>(&words[column]), last >> 56}};
}

// A single value's own bytes, or else the values one after another.
Bytes GroupTable::LongKeyOf(const std::vector<const Vector*>& columns, size_t row) {
  if (columns.size() == 1) return CanonicalAt(*columns[0], row, canonical_).bytes;
  key_.Truncate();
  for (const Vector* values : columns) {
    Value value = CanonicalAt(*values, row, canonical_);
    value.bits = CanonicalBits(values->domain(), value.bits);
    PutValue(values->domain(), value, key_);
  }
  return key_.bytes();
}

// Works out a block's keys and tags. It leaves rows out if their keys are large.
LMVIEW_INLINE void GroupTable::Prepare(const std::vector<const Vector*>& columns, Block& block) {
  std::fill_n(block.keys, block.size, Key{});
  std::fill_n(block.tags, block.size, columns.size() > 2 ? kLongForm : 0);
  for (size_t i = 0; columns.size() <= 2 && i < columns.size(); i++)
    block.SetWords(*columns[i], i, columns.size() == 1);
  size_t copied = 0;
  for (size_t i = 0, count = block.size; i < count; i++) {
    Key& key = block.keys[i];
    uint64_t& tag = block.tags[i];
    if (tag < kLongForm) {
      tag = HashOf(key.words[0], key.words[1]) << kHashShift | tag << kGroupBits;
      continue;
    }
    if (copied > Block::kMaxKeyBytes) return void(block.size = i);
    Bytes bytes = LongKeyOf(columns, block.rows[i]);
    if (columns.size() > 1 || bytes.data() == canonical_.data()) {
      if (copied == 0) block_keys_.Clear();
      copied += (bytes = block_keys_.Copy(bytes)).size();
    }
    key = {{BitCast<uint64_t>(bytes.data()), bytes.size()}};
    tag = HashOf(bytes) << kHashShift | uint64_t{kLongForm} << kGroupBits;
  }
}

// The key's own, or the empty one where it belongs.
LMVIEW_INLINE uint64_t& GroupTable::SlotOf(const Key& key, uint64_t tag) {
  const bool is_long = tag >> kGroupBits & kLongForm;
  for (size_t at = tag >> kHashShift, mask = slots_.size() - 1;; at++) {
    uint64_t& slot = slots_[at & mask];
    if (slot == 0) return slot;
    if ((slot ^ tag) > kGroupMask) continue;
    const Key& other = keys_[(slot & kGroupMask) - 1];
    if (is_long ? BytesIn(other.words) == BytesIn(key.words)
                : ((other.words[0] ^ key.words[0]) | (other.words[1] ^ key.words[1])) == 0) {
      return slot;
    }
  }
}

LMVIEW_INLINE void GroupTable::Add(Key key, uint64_t tag, uint64_t& slot) {
  if (size() == kGroupMask)
    Refuse("ERR_QUERY_LIMIT", "A query can have at most 1,073,741,823 groups.");
  const auto form = static_cast<uint8_t>(tag >> kGroupBits & 7);
  memory_.Add(sizeof key + sizeof form + (form == kLongForm ? key.words[1] : 0));
  if (form == kLongForm)
    key.words[0] = BitCast<uint64_t>(long_keys_.Copy(BytesIn(key.words)).data());
  long_key_count_ += form == kLongForm;
  keys_.push_back(key);
  forms_.push_back(form);
  slot = tag | size();
}

void GroupTable::Enlarge() {
  const size_t count = std::max<size_t>(4 * Block::kMaxRows, 2 * slots_.size());
  memory_.Add((count - slots_.size()) * sizeof slots_[0]);
  LargeVector<uint64_t> old = std::exchange(slots_, LargeVector<uint64_t>(count));
  // Without a branch, which could not be predicted.
  size_t used = 0;
  for (const uint64_t slot : old) used += (old[used] = slot) != 0;
  old.resize(used);
  for (const uint64_t slot : old) {
    size_t at = slot >> kHashShift;
    while (slots_[at & (count - 1)] != 0) at++;
    slots_[at & (count - 1)] = slot;
  }
}

// Each key's first slot, the key that this names, and the bytes of that one.
void GroupTable::Prefetch(const Block& block) const {
  const auto slot_of = [&](size_t i) {
    return &slots_[block.tags[i] >> kHashShift & (slots_.size() - 1)];
  };
  const Key* keys[Block::kMaxRows];
  for (size_t i = 0; i < block.size; i++) PrefetchMemory(slot_of(i));
  uint64_t all_tags = 0;
  for (size_t i = 0; i < block.size; i++) {
    const uint64_t group = (*slot_of(i) ^ block.tags[i]) - 1;
    PrefetchMemory(keys[i] = keys_.data() + Choose<uint64_t>(group < kGroupMask, group, 0));
    all_tags |= block.tags[i];
  }
  for (size_t i = 0; all_tags >> kGroupBits & kLongForm && i < block.size; i++) {
    // For a short key these are no addresses, which does no harm.
    PrefetchMemory(BitCast<const void*>(keys[i]->words[0]));
    PrefetchMemory(BitCast<const void*>(keys[i]->words[0] + keys[i]->words[1]));
  }
}

template <bool kAdds>
void GroupTable::Look(const std::vector<const Vector*>& columns, const Selection& rows,
                      uint32_t* groups) {
  for (size_t i = domains_.size(); i < columns.size(); i++)
    domains_.push_back(columns[i]->domain());
  Block block;
  const uint16_t* const end = rows.end();
  for (block.rows = rows.begin(); block.rows < end; block.rows += block.size) {
    // A small table is kept emptier, since each collision costs a branch that cannot be predicted.
    while (slots_.size() < size() * (slots_.size() < kCachedSlots ? 8 : 2) + Block::kMaxRows + 1 &&
           slots_.size() >> kGroupBits < 2)
      Enlarge();
    block.size = std::min<size_t>(end - block.rows, Block::kMaxRows);
    Prepare(columns, block);
    const size_t count = block.size;
    if (slots_.size() > kCachedSlots) Prefetch(block);
    for (size_t i = 0; i < count; i++) {
      uint64_t& slot = SlotOf(block.keys[i], block.tags[i]);
      if (kAdds && slot == 0) Add(block.keys[i], block.tags[i], slot);
      *groups++ = static_cast<uint32_t>(slot & kGroupMask) - 1;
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
                                         const std::vector<uint32_t>* some) {
  std::vector<uint32_t> groups(some ? some->size() : other.size());
  std::vector<Vector> values(other.domains_.size());
  std::vector<const Vector*> columns;
  for (const Vector& column : values) columns.push_back(&column);
  Selection rows;
  for (size_t first = 0; first < groups.size(); first += rows.size()) {
    rows.SetAll(std::min(kMaxBatchRows, groups.size() - first));
    for (size_t i = 0; i < values.size(); i++) {
      values[i].Reset(other.domains_[i], rows.size());
      for (const size_t row : rows)
        values[i].Set(row, other.ValueOf(some ? (*some)[first + row] : first + row, i));
    }
    Assign(columns, rows, &groups[first]);
  }
  return groups;
}

}  // namespace lmview
