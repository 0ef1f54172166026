#include "exec/derive/item_batch.h"

#include <utility>

namespace lmview {

// The items of an ordinary batch fit this, and so take nothing from the query's budget.
constexpr size_t kFreeBytes = 1 << 20;

ItemBatch::ItemBatch(const Program& program, MemoryAccount& memory)
    : ColumnBatch(program),
      unnest_(*program.unnest),
      memory_(memory),
      filter_(program, Filter::kDropsRows) {
  if (unnest_.program) messages_.emplace(*unnest_.program);
}

void ItemBatch::ReadLists(ColumnBatch& records) {
  records_ = &records;
  if (!joined() && records.joined()) SetJoined(*records.joined());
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

void ItemBatch::Load() {
  size_t count = std::min(items_.size() - first_, kMaxRecords);
  if (messages_) {
    for (size_t row = 0; row < count; row++)
      message_rows_[row].value = ValueOf(items_.bytes()[first_ + row]);
    count = messages_->Load(message_rows_, count, 0, false);
  }
  Begin(count);
}

void ItemBatch::SetToRecordsOf(const Selection& rows, Selection& records) const {
  records.SetDistinct(rows, &record_of_item_[first_]);
}

// So that the records and the messages are read only for the items that are wanted.
void ItemBatch::PassSelectionOn() {
  if (std::exchange(passed_on_, generation()) != generation()) {
    records_->Restart();
    if (messages_) messages_->Restart();
  }
  SetToRecordsOf(selection(), records_->selection());
  if (messages_) messages_->selection() = selection();
}

bool ItemBatch::Fill(uint32_t number, Vector& out) {
  const auto& column = program_.columns[number];
  const Selection& rows = selection();
  if (column.kind == Column::kItemValue) {
    for (const size_t row : rows) out.Set(row, items_[first_ + row]);
  } else if (column.kind == Column::kItem) {
    PassSelectionOn();
    out.Gather(messages_->Column(column.inner), rows, SamePlace());
  } else if (!column.per_item && column.kind != Column::kConstant) {
    PassSelectionOn();
    out.Gather(records_->Column(number), rows, &record_of_item_[first_]);
  } else {
    return false;
  }
  return true;
}

void ItemBatch::SelectByRecord(const Node& condition, Selection& rows) {
  SetToRecordsOf(rows, passing_);
  records_->Select(condition, passing_);
  const uint16_t* next = passing_.begin();
  rows.KeepIf([&](size_t row) {
    const size_t record = record_of_item_[first_ + row];
    while (next != passing_.end() && *next < record) next++;
    return next != passing_.end() && *next == record;
  });
}

}  // namespace lmview
