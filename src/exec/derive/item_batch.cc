#include "exec/derive/item_batch.h"

#include <utility>

namespace lmview {

// The items of an ordinary batch fit this, and so take nothing from the query's budget.
constexpr size_t kFreeBytes = 1 << 20;

ItemBatch::ItemBatch(const Program& program, MemoryAccount& memory)
    : ColumnBatch(program),
      unnest_(*program.unnest),
      memory_(memory),
      filter_(program, Filter::kDropsRows),
      record_codes_(program.columns.size()) {
  if (unnest_.program) messages_.emplace(*unnest_.program);
}

void ItemBatch::Start(ColumnBatch& records) {
  records_ = &records;
  if (!joined() && records.joined()) SetJoined(*records.joined());
  const uint32_t* const offsets = records.ItemOffsets();
  is_apart_ = offsets != nullptr;
  is_apart_ ? runs_.Start(offsets, records.selection()) : ReadLists();
}

void ItemBatch::ReadLists() {
  ColumnBatch& records = *records_;
  next_ = 0;
  items_.Reset(program_.columns[unnest_.list].domain, 0);
  record_of_item_.clear();
  for (const size_t row : records.selection()) {
    const size_t before = items_.size();
    records.ReadItems(unnest_.list, row, items_);
    // A record without the message that has the list gives one unset value.
    if (items_.size() > before && !items_.is_set()[before]) items_.Resize(before);
    record_of_item_.resize(items_.size(), static_cast<uint16_t>(row));
    if (const size_t held = items_.HeldBytes(); held > kFreeBytes + charged_)
      memory_.Add(held - kFreeBytes - std::exchange(charged_, held - kFreeBytes));
  }
}

bool ItemBatch::LoadNext() {
  if (is_apart_) {
    if (!runs_.Next()) return false;
    inner_ = &records_->LoadItems(runs_.first(), runs_.size());
    Begin(runs_.size());
    record_of_row_ = runs_.Select(selection());
    return true;
  }
  if ((first_ = next_) == items_.size()) return false;
  size_t count = std::min(items_.size() - first_, kMaxRecords);
  inner_ = messages_ ? &*messages_ : nullptr;
  if (messages_) {
    for (size_t row = 0; row < count; row++)
      message_rows_[row].value = ValueOf(items_.bytes()[first_ + row]);
    count = messages_->Load(message_rows_, count, 0, false);
  }
  Begin(count);
  record_of_row_ = &record_of_item_[first_];
  next_ += count;
  return true;
}

std::optional<uint32_t> ItemBatch::InnerColumnOf(uint32_t number) const {
  const auto& column = program_.columns[number];
  if (column.kind == Column::kItem) return column.inner;
  if (column.kind == Column::kItemValue && is_apart_) return number;
  return {};
}

bool ItemBatch::IsOfRecord(uint32_t number) const {
  return !program_.columns[number].per_item && !program_.columns[number].is_constant;
}

// So that the records are read only for the items that are wanted.
void ItemBatch::PassSelectionOn() {
  if (std::exchange(passed_on_, generation()) == generation()) return;
  records_->Restart().SetDistinct(selection(), record_of_row_);
  if (inner_) inner_->Restart() = selection();
}

bool ItemBatch::Fill(uint32_t number, Vector& out) {
  const Selection& rows = selection();
  if (const std::optional<uint32_t> inner = InnerColumnOf(number)) {
    const CodedVector* const coded = Codes(number);
    coded ? coded->Decode(rows, out) : out.Gather(inner_->Column(*inner), rows, SamePlace());
  } else if (program_.columns[number].kind == Column::kItemValue) {
    for (const size_t row : rows) out.Set(row, items_[first_ + row]);
  } else if (IsOfRecord(number)) {
    PassSelectionOn();
    out.Gather(records_->Column(number), rows, record_of_row_);
  } else {
    return false;
  }
  return true;
}

CodedVector ItemBatch::FindCodes(uint32_t number) {
  if (const std::optional<uint32_t> inner = InnerColumnOf(number)) {
    PassSelectionOn();
    const CodedVector* const coded = inner_->Codes(*inner);
    return coded ? *coded : CodedVector();
  }
  if (!IsOfRecord(number)) return ColumnBatch::FindCodes(number);
  PassSelectionOn();
  const CodedVector* const coded = records_->Codes(number);
  if (!coded || coded->width > sizeof(uint32_t)) return {};
  record_codes_[number].resize(kMaxBatchRows);
  uint32_t* const out = record_codes_[number].data();
  coded->WithCodes([&](auto codes) {
    for (const size_t row : selection())
      out[row] = static_cast<uint32_t>(codes[record_of_row_[row]]);
  });
  return {coded->dictionary, reinterpret_cast<const char*>(out), sizeof *out};
}

void ItemBatch::SelectByRecord(const Node& condition, Selection& rows) {
  passing_.SetDistinct(rows, record_of_row_);
  records_->Select(condition, passing_);
  rows.KeepIf([&, passes = passing_.mask(), span = passing_.span()](size_t row) {
    return record_of_row_[row] < span && passes[record_of_row_[row]];
  });
}

}  // namespace lmview
