#include "exec/aggregate/aggregator.h"

#include <chrono>
#include <numeric>

#include "base/errors.h"

namespace lmview {
namespace {

constexpr uint64_t kOdd = 0x9E3779B97F4A7C15;
constexpr int kRecentBits = 10;

// Varies from run to run, so that stored data cannot be chosen to collide.
const uint64_t kSeed = std::chrono::steady_clock::now().time_since_epoch().count() * kOdd ^
                       reinterpret_cast<uintptr_t>(&kSeed);

uint64_t Mix(uint64_t hash, uint64_t word) {
  hash = (hash ^ word) * kOdd;
  hash = (hash ^ hash >> 32) * kOdd;
  return hash ^ hash >> 29;
}

// Up to seven bytes and their number.
LMVIEW_INLINE uint64_t Pack(Bytes bytes) {
  const char* at = bytes.data();
  const size_t size = bytes.size();
  const auto byte = [at](size_t i) { return uint64_t{static_cast<Byte>(at[i])} << 8 * i; };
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
  return static_cast<uint32_t>(Mix(hash, Pack(key)));
}

void PutValue(Domain domain, const Value& value, Buffer& out) {
  out.Put<uint8_t>(value.is_set);
  if (!value.is_set) return;
  if (IsNumeric(domain)) return out.Put(BitsFromOrdinal(domain, value.ordinal));
  out.Put(static_cast<uint32_t>(value.bytes.size()));
  out.Append(value.bytes);
}

Value TakeValue(Domain domain, const char*& at) {
  if (*at++ == 0) return {};
  if (IsNumeric(domain)) return {true, OrdinalFromBits(domain, Load<uint64_t>((at += 8) - 8)), {}};
  const Bytes bytes(at + 4, Load<uint32_t>(at));
  at += 4 + bytes.size();
  return {true, 0, bytes};
}

}  // namespace

Grouper::Grouper(const Program& program, size_t limit)
    : columns_(program.groups), measures_(program.measures), rows_left_(limit) {
  const auto is_plain = [&](const Column& column) { return Page::IsPlain(program, column); };
  all_plain_ = std::all_of(columns_.begin(), columns_.end(), is_plain) &&
               std::all_of(measures_.begin(), measures_.end(), is_plain);
  if (!columns_.empty()) return;
  groups_.push_back({0, 0});
  cells_.resize(measures_.size());
}

LMVIEW_INLINE void Grouper::Add(const Column& column, const Value& value, Cell& cell) {
  if (!value.is_set) return;
  if (column.measure != Measure::kSum) return AddExtreme(column, value, cell);
  const uint64_t bits = BitsFromOrdinal(column.domain, value.ordinal);
  if (column.domain == Domain::kDouble) {
    cell.reals.Add(BitCast<double>(bits));
  } else {
    cell.integers.Add(bits, column.domain == Domain::kSigned && bits >> 63);
  }
  cell.items++;
}

Value Grouper::ExtremeOf(const Cell& cell) {
  return {cell.items > 0, cell.integers.low, cell.bytes ? Bytes(*cell.bytes) : Bytes()};
}

void Grouper::AddExtreme(const Column& column, const Value& value, Cell& cell) {
  const bool first = cell.items++ == 0, least = column.measure == Measure::kMin;
  if (IsNumeric(column.domain)) {
    uint64_t& best = cell.integers.low;
    if (first || (value.ordinal < best) == least) best = value.ordinal;
  } else if (first) {
    cell.bytes = std::make_unique<std::string>(value.bytes);
  } else if (least ? value.bytes < *cell.bytes : value.bytes > *cell.bytes) {
    cell.bytes->assign(value.bytes);
  }
}

Bytes Grouper::KeyOf(size_t group) const {
  const size_t start = group == 0 ? 0 : groups_[group - 1].key_end;
  return keys_.bytes().substr(start, groups_[group].key_end - start);
}

void Grouper::Rehash() {
  std::vector<uint64_t> larger(std::max<size_t>(64, 2 * table_.size()));
  const size_t mask = larger.size() - 1;
  for (const uint64_t entry : table_) {
    size_t slot = entry >> 32 & mask;
    while (entry != 0 && larger[slot] != 0) slot = (slot + 1) & mask;
    if (entry != 0) larger[slot] = entry;
  }
  table_ = std::move(larger);
}

size_t Grouper::FindOrAdd(Bytes key) {
  if (2 * groups_.size() >= table_.size()) Rehash();
  const uint64_t hash = HashOf(key);
  const size_t mask = table_.size() - 1;
  size_t slot = hash & mask;
  for (uint64_t entry; (entry = table_[slot]) != 0; slot = (slot + 1) & mask) {
    const size_t group = static_cast<uint32_t>(entry) - 1;
    if (entry >> 32 == hash && KeyOf(group) == key) return group;
  }
  if (groups_.size() == kMaxGroups ||
      keys_.size() + key.size() + cells_.size() * sizeof(Cell) > kMaxBytes) {
    Refuse("ERR_QUERY_LIMIT",
           "An aggregate can have 1,000,000 groups, in 256 MiB. Group by less, or take the keys a "
           "range at a time.");
  }
  keys_.Append(key);
  groups_.push_back({keys_.size(), 0});
  cells_.resize(cells_.size() + measures_.size());
  table_[slot] = hash << 32 | groups_.size();
  return groups_.size() - 1;
}

// `value_of` gives the value of the column with an index.
template <typename ValueOf>
LMVIEW_INLINE size_t Grouper::GroupOf(ValueOf value_of) {
  // Most keys are short enough for two words to stand for them. Such text need not be canonical.
  uint64_t words[2] = {0, 0};
  bool is_short = !recent_.empty();
  for (size_t i = 0; is_short && i < columns_.size(); i++) {
    const Value value = value_of(i);
    is_short = value.is_set && value.bytes.size() < 8;
    if (is_short) words[i] = IsNumeric(columns_[i].domain) ? value.ordinal : Pack(value.bytes);
  }
  Recent* recent = nullptr;
  if (is_short) {
    recent = &recent_[(words[0] + words[1] * kOdd) * kOdd >> (64 - kRecentBits)];
    if (recent->words[0] == words[0] && recent->words[1] == words[1] && recent->group_plus_one) {
      return recent->group_plus_one - 1;
    }
  }
  key_.Truncate();
  for (size_t i = 0; i < columns_.size(); i++) AppendToKey(columns_[i].domain, value_of(i));
  const size_t group = FindOrAdd(key_.bytes());
  if (recent) *recent = {{words[0], words[1]}, static_cast<uint32_t>(group + 1)};
  return group;
}

void Grouper::AppendToKey(Domain domain, Value value) {
  value.ordinal = WithoutMinusZero(domain, value.ordinal);
  if (domain == Domain::kCanonical) value.bytes = CanonicalFromUtf8(value.bytes, canonical_);
  PutValue(domain, value, key_);
}

bool Grouper::Take(Page& page, const Row* rows, uint64_t order) {
  if (rows_left_ == 0) return false;
  // Not for the first few rows, which may be all.
  if (order > 0 && columns_.size() <= 2 && !columns_.empty()) recent_.resize(1 << kRecentBits);
  if (page.AllMatch() && all_plain_ && page.size() < rows_left_) return TakeColumns(page), true;
  Evaluator& evaluator = page.evaluator();
  return ForEachMatch(page, rows, order, [&](size_t) {
    const size_t group =
        columns_.empty() ? 0 : GroupOf([&](size_t i) { return evaluator.ValueOf(columns_[i]); });
    groups_[group].count++;
    Cell* cell = cells_.data() + group * measures_.size();
    for (const Column& measure : measures_) Add(measure, evaluator.ValueOf(measure), *cell++);
    return --rows_left_ > 0;
  });
}

void Grouper::TakeColumns(const Page& page) {
  const size_t size = page.size();
  rows_left_ -= size;
  values_.resize(std::max<size_t>(columns_.size(), 1) * kMaxPageRows);
  Value* const values = values_.data();
  uint32_t groups[kMaxPageRows];
  if (columns_.empty()) {
    std::fill_n(groups, size, 0);
    groups_[0].count += size;
  } else {
    for (size_t i = 0; i < columns_.size(); i++)
      page.ReadColumn(columns_[i], values + i * kMaxPageRows);
    for (size_t turn = 0; turn < size; turn++) {
      const size_t group = GroupOf([&](size_t i) { return values[i * kMaxPageRows + turn]; });
      groups[turn] = static_cast<uint32_t>(group);
      groups_[group].count++;
    }
  }
  const size_t width = measures_.size();
  for (size_t i = 0; i < width; i++) {
    const Column measure = measures_[i];
    Cell* const cells = cells_.data() + i;
    page.ReadColumn(measure, values);
    for (size_t turn = 0; turn < size; turn++) {
      Value& value = values[turn];
      if (measure.domain == Domain::kCanonical)
        value.bytes = CanonicalFromUtf8(value.bytes, canonical_);
      Add(measure, value, cells[groups[turn] * width]);
    }
  }
}

void Grouper::Merge(Collector& collector, CancelCheck check) {
  const Grouper& other = static_cast<Grouper&>(collector);
  const size_t width = measures_.size();
  for (size_t theirs = 0; theirs < other.groups_.size(); theirs++) {
    check();
    const size_t ours = columns_.empty() ? 0 : FindOrAdd(other.KeyOf(theirs));
    groups_[ours].count += other.groups_[theirs].count;
    for (size_t i = 0; i < width; i++) {
      const Cell& from = other.cells_[theirs * width + i];
      Cell& to = cells_[ours * width + i];
      if (measures_[i].measure != Measure::kSum) {
        Add(measures_[i], ExtremeOf(from), to);
        continue;
      }
      to.items += from.items;
      to.integers.Add(from.integers);
      to.reals.Add(from.reals);
    }
  }
}

std::vector<uint32_t> Grouper::SortedGroups(CancelCheck check) const {
  std::vector<uint32_t> order(groups_.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](uint32_t first, uint32_t second) {
    check();
    const char *a = KeyOf(first).data(), *b = KeyOf(second).data();
    for (const Column& column : columns_) {
      const Value x = TakeValue(column.domain, a), y = TakeValue(column.domain, b);
      if (x.is_set != y.is_set) return y.is_set;
      if (x.ordinal != y.ordinal) return x.ordinal < y.ordinal;
      if (const int by_bytes = x.bytes.compare(y.bytes)) return by_bytes < 0;
    }
    return false;
  });
  return order;
}

void Grouper::Write(Buffer& out, CancelCheck check) {
  out.Put(static_cast<double>(groups_.size()));
  for (const size_t group : SortedGroups(check)) {
    check();
    out.Append(KeyOf(group));
    out.Put(static_cast<double>(groups_[group].count));
    Cell* cell = cells_.data() + group * measures_.size();
    for (const Column& column : measures_) {
      if (column.measure != Measure::kSum) {
        PutValue(column.domain, ExtremeOf(*cell), out);
      } else {
        out.Put(static_cast<double>(cell->items));
        column.domain == Domain::kDouble ? out.Put(cell->reals.Round()) : out.Put(cell->integers);
      }
      cell++;
    }
  }
}

}  // namespace lmview
