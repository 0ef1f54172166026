#include "plan/entries.h"

namespace lmview {

void EntryList::Add(Bytes key, Bytes primary_key) {
  const size_t start = bytes_.size(), size = key.size() + primary_key.size();
  bytes_.Append(key);
  bytes_.Append(primary_key);
  items_.push_back({{0, 0}, start, static_cast<uint32_t>(size), static_cast<uint32_t>(key.size())});
}

void EntryList::Sort() {
  if (items_.size() < 2) return;
  bytes_.Reserve(sizeof(Item::head));
  for (Item& item : items_) {
    for (const size_t word : {0, 1}) {
      const size_t size = std::min<size_t>(item.size - std::min<size_t>(item.size, 8 * word), 8);
      const uint64_t mask = size == 0 ? 0 : ~uint64_t{0} << (64 - 8 * size);
      item.head[word] = SwapBytes(Load<uint64_t>(bytes_.data() + item.start + 8 * word)) & mask;
    }
  }
  const auto before = [this](const Item& a, const Item& b) {
    if (a.head[0] != b.head[0]) return a.head[0] < b.head[0];
    if (a.head[1] != b.head[1]) return a.head[1] < b.head[1];
    return EntryOf(a).bytes < EntryOf(b).bytes;
  };
  if (!std::is_sorted(items_.begin(), items_.end(), before))
    std::sort(items_.begin(), items_.end(), before);
  const auto same = [&](const Item& a, const Item& b) { return !before(a, b); };
  items_.erase(std::unique(items_.begin(), items_.end(), same), items_.end());
}

bool EntryList::Has(Bytes entry) const {
  const auto found = std::partition_point(
      items_.begin(), items_.end(), [&](const Item& item) { return EntryOf(item).bytes < entry; });
  return found != items_.end() && EntryOf(*found).bytes == entry;
}

}  // namespace lmview
