#include "exec/sort/sorter.h"

#include <tuple>

#include "base/errors.h"

namespace lmview {
namespace {

constexpr size_t kHeadSize = 16;

}  // namespace

std::optional<Position> Position::From(Bytes bytes) {
  ByteReader in(bytes);
  const Position position{in.TakeSized(), {ValueOf(in.TakeSized()), ValueOf(in.TakeSized())}};
  if (!in.ok() || !in.rest().empty() || position.entry.key.mv_size == 0) return std::nullopt;
  return position;
}

Sorter::Sorter(const ScanRange& range, const Program& program, const Options& options,
               MemoryBudget& budget)
    : range_(range), columns_(program.sorts), options_(options) {
  if (program.max_memory > 0) memory_.emplace(budget);
  Reset(options.limit, options.pages);
}

void Sorter::Reset(size_t limit, bool pages) {
  limit_ = limit == 0 ? 0 : options_.offset + limit;
  capacity_ = limit_ + (pages && limit > 0);
  if (memory_) memory_->Release();
  threshold_ = UINT64_MAX;
  cutoff_.reset();
  has_new_last_ = false;
  matches_ = 0;
  ranks_.clear();
  kept_.clear();
  ranks_.reserve(std::min<size_t>(capacity_, 32));
  kept_.reserve(ranks_.capacity());
}

// For one more row.
void Sorter::Charge(size_t tail_size) {
  if (memory_) memory_->Add(sizeof(Rank) + sizeof(Kept) + tail_size);
}

bool Sorter::Begin(const Source& source) {
  any_order_ = !source.keeps_key_order();
  const bool is_paged = any_order_ && options_.page_size < options_.limit;
  Reset(is_paged ? options_.page_size : options_.limit, is_paged || options_.pages);
  return capacity_ > 0;
}

bool Sorter::IsBefore(const Rank& a, const Rank& b) const {
  if (a.head[0] != b.head[0]) return a.head[0] < b.head[0];
  if (a.head[1] != b.head[1]) return a.head[1] < b.head[1];
  if (has_tails_) {
    if (const int order = kept_[a.index].tail.compare(kept_[b.index].tail)) return order < 0;
  }
  if (any_order_) return range_.Compare(kept_[a.index].row, kept_[b.index].row) < 0;
  return a.order < b.order;
}

LMVIEW_INLINE uint64_t Sorter::RoughOrdinalOf(const Vector& first, size_t row) const {
  const uint64_t ordinal = RoughOrdinal(first.domain(), first[row]);
  return columns_[0].descending != range_.keys.backward ? ~ordinal : ordinal;
}

bool Sorter::Take(ColumnBatch& batch) {
  Selection& rows = batch.selection();
  if (columns_.empty()) {
    rows.KeepFirst(Wanted());
    for (const size_t row : rows) {
      Charge(0);
      ranks_.push_back({{0, 0}, batch.OrderOf(row), kept_.size()});
      kept_.push_back({batch.EntryOf(row), 0, 0, 0, {}});
    }
    return Wanted() > 0;
  }
  const size_t matches = rows.size();
  DropPastCutoff(batch);
  for (size_t i = 0; i < columns_.size() && !rows.empty(); i++) batch.Column(columns_[i].column);
  matches_ += matches;
  if (rows.empty()) return true;
  const Vector& first = batch.Column(columns_[0].column);
  const uint16_t* const list = rows.begin();
  const size_t count = rows.size();
  // Rows that come in the opposite order would each take the place of the one before.
  const bool from_last = RoughOrdinalOf(first, list[count - 1]) < RoughOrdinalOf(first, list[0]);
  taken_.clear();
  for (size_t i = 0; i < count; i++) {
    const size_t row = list[from_last ? count - 1 - i : i];
    const uint64_t ordinal = RoughOrdinalOf(first, row);
    if (ordinal > threshold_) continue;
    MakeSortKey(batch, row, columns_, range_.keys.backward, key_);
    if (IsAfterStart(batch, row)) Keep(batch, row, ordinal);
  }
  for (auto each = taken_.rbegin(); each != taken_.rend(); ++each) {
    Row& entry = kept_[each->second].row;
    if (!entry.key.mv_data) entry = batch.EntryOf(each->first);
  }
  return true;
}

void Sorter::DropPastCutoff(ColumnBatch& batch) {
  if (std::exchange(has_new_last_, false)) {
    if (!cutoff_) cutoff_.emplace(batch.program(), range_.keys.backward);
    key_.Truncate();
    AppendSortKeyOf(ranks_.front(), key_);
    cutoff_->Set(key_.bytes());
  }
  if (!cutoff_) return;
  // Of two rows that tie, the earlier is kept.
  const bool is_later = batch.LeastOrder() > ranks_.front().order;
  cutoff_->Narrow(batch, any_order_ || columns_.size() > 1 || !is_later);
}

void MakeSortKey(ColumnBatch& batch, size_t row, const std::vector<SortColumn>& columns,
                 bool backward, Buffer& key) {
  key.Truncate();
  Buffer canonical;
  for (const SortColumn& column : columns) {
    const size_t start = key.size();
    const Vector& values = batch.Column(column.column);
    AppendSortKey(values.domain(), CanonicalAt(values, row, canonical), key);
    if (column.descending == backward) continue;
    for (size_t i = start; i < key.size(); i++) key.data()[i] ^= '\xFF';
  }
}

// Of the row whose key has just been made.
bool Sorter::IsAfterStart(const ColumnBatch& batch, size_t row) const {
  if (!options_.after) return true;
  const int by_key = key_.bytes().compare(options_.after->sort_key);
  return (by_key != 0 ? by_key : range_.Compare(batch.PlaceOf(row), options_.after->entry)) > 0;
}

void Sorter::Keep(const ColumnBatch& batch, size_t row, uint64_t first_ordinal) {
  const Row entry = any_order_ ? batch.EntryOf(row) : Row{};
  const uint64_t order = batch.OrderOf(row);
  const double score = options_.has_scores ? batch.ScoreOf(row) : 0;
  const auto before = [this](const Rank& a, const Rank& b) { return IsBefore(a, b); };
  const Bytes tail = key_.bytes().substr(std::min(kHeadSize, key_.size()));
  const size_t key_size = key_.size();
  has_tails_ |= !tail.empty();
  // No key starts with another, so padding one with zeros keeps its order.
  char head[kHeadSize] = {};
  std::memcpy(head, key_.data(), std::min(kHeadSize, key_size));
  Rank rank{{SwapBytes(Load<uint64_t>(head)), SwapBytes(Load<uint64_t>(head + 8))}, order, size()};
  if (size() < capacity_) {
    Charge(tail.size());
    kept_.push_back({entry, score, first_ordinal, key_size, std::string(tail)});
    taken_.emplace_back(row, rank.index);
    ranks_.push_back(rank);
    if (size() < capacity_) return;
    std::make_heap(ranks_.begin(), ranks_.end(), before);
  } else {
    const Rank& last = ranks_.front();
    const Kept& worst = kept_[last.index];
    const auto own = std::make_tuple(rank.head[0], rank.head[1], tail);
    const auto other = std::make_tuple(last.head[0], last.head[1], Bytes(worst.tail));
    if (own > other) return;
    if (own == other && (any_order_ ? range_.Compare(entry, worst.row) >= 0 : order > last.order))
      return;
    if (memory_) memory_->Remove(worst.tail.size()), memory_->Add(tail.size());
    std::pop_heap(ranks_.begin(), ranks_.end(), before);
    rank.index = ranks_.back().index;
    ranks_.back() = rank;
    kept_[rank.index] = {entry, score, first_ordinal, key_size, std::string(tail)};
    taken_.emplace_back(row, rank.index);
    std::push_heap(ranks_.begin(), ranks_.end(), before);
  }
  threshold_ = kept_[ranks_.front().index].first_ordinal;
  has_new_last_ = true;
}

void Sorter::Seal(CancelCheck check) {
  if (columns_.empty()) return;
  std::sort(ranks_.begin(), ranks_.end(),
            [&](const Rank& a, const Rank& b) { return check(), IsBefore(a, b); });
}

void Sorter::Merge(ResultSink& sink, CancelCheck check) {
  Sorter& other = static_cast<Sorter&>(sink);
  const size_t own = size();
  has_tails_ |= other.has_tails_;
  matches_ += other.matches_;
  if (memory_) other.memory_->Release();
  for (Rank rank : other.ranks_) {
    check();
    Charge(other.kept_[rank.index].tail.size());
    kept_.push_back(std::move(other.kept_[rank.index]));
    rank.index = kept_.size() - 1;
    ranks_.push_back(rank);
  }
  std::inplace_merge(ranks_.begin(), ranks_.begin() + own, ranks_.end(),
                     [&](const Rank& a, const Rank& b) { return check(), IsBefore(a, b); });
  ranks_.resize(std::min(size(), capacity_));
}

bool Sorter::CanEndBefore(uint64_t order) {
  return ends_early_ =
             columns_.empty() && limit_ > 0 && size() >= limit_ && ranks_[limit_ - 1].order < order;
}

void Sorter::AppendSortKeyOf(const Rank& rank, Buffer& out) const {
  const Kept& kept = kept_[rank.index];
  const uint64_t head[] = {SwapBytes(rank.head[0]), SwapBytes(rank.head[1])};
  out.Append({reinterpret_cast<const char*>(head), std::min(kHeadSize, kept.key_size)});
  out.Append(kept.tail);
}

void Sorter::WritePosition(const Rank& rank, Buffer& out) const {
  const Kept& kept = kept_[rank.index];
  out.Put(static_cast<uint32_t>(kept.key_size));
  AppendSortKeyOf(rank, out);
  PutSized(BytesOf(kept.row.key), out);
  PutSized(range_.db.has_duplicates() ? BytesOf(kept.row.value) : Bytes(), out);
}

void Sorter::Write(Buffer& out, CancelCheck check) {
  const bool has_seen_all = !columns_.empty() && !any_order_ && capacity_ > 0;
  if (options_.pages) out.Put(has_seen_all ? static_cast<double>(matches_) : -1);
  Buffer position;
  if (has_next_page()) WritePosition(ranks_[limit_ - 1], position);
  PutSized(position.bytes(), out);
  for (size_t i = 0; i < count(); i++) {
    check();
    const Row& each = row(i);
    if (!options_.map) {
      PutSized(BytesOf(each.key), out);
      PutSized(range_.db.has_duplicates() ? BytesOf(each.value) : Bytes(), out);
    } else {
      for (const MDB_val& part : {each.key, each.value}) {
        out.Put<uint64_t>(static_cast<const char*>(part.mv_data) - options_.map);
        out.Put(static_cast<uint32_t>(part.mv_size));
      }
    }
    if (options_.has_scores) out.Put(score(i));
  }
}

Bytes RowList::TakeBytes(size_t size) {
  if (at_ > bytes_.size() || size > bytes_.size() - at_) RefuseCall("list of rows");
  return bytes_.substr((at_ += size) - size, size);
}

Row RowList::TakeFrom(const char* map, size_t map_size) {
  const auto take = [&] {
    const auto offset = Load<uint64_t>(TakeBytes(8).data());
    const auto size = Load<uint32_t>(TakeBytes(4).data());
    if (offset > map_size || size > map_size - offset) RefuseCall("row");
    return ValueOf({map + offset, size});
  };
  return {take(), take()};
}

Row RowList::TakeKey() {
  const auto take = [this] { return ValueOf(TakeBytes(Load<uint32_t>(TakeBytes(4).data()))); };
  return {take(), take()};
}

}  // namespace lmview
