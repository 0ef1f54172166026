#include "index/entries.h"

namespace lmview {

void EntryList::Add(Bytes key, Bytes owner) {
  const size_t start = bytes_.size(), size = key.size() + owner.size();
  constexpr size_t kHeadSize = sizeof(Item::head);
  char* const head =
      static_cast<char*>(std::memset(bytes_.Reserve(size + kHeadSize), 0, kHeadSize));
  bytes_.Append(key);
  bytes_.Append(owner);
  items_.push_back({{SwapBytes(Load<uint64_t>(head)), SwapBytes(Load<uint64_t>(head + 8))},
                    start,
                    static_cast<uint32_t>(size),
                    static_cast<uint32_t>(key.size())});
}

void EntryList::Sort() {
  if (items_.size() < 2) return;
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
