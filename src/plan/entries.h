// An index's entries, in memory.
#ifndef LMVIEW_PLAN_ENTRIES_H_
#define LMVIEW_PLAN_ENTRIES_H_

#include <vector>

#include "base/bytes.h"

namespace lmview {

struct Entry {
  // The key and then the primary key. As no key starts with another, entries sort as these bytes
  // do.
  Bytes bytes;
  size_t key_size;

  // The sort keys of the indexed values.
  Bytes key() const { return bytes.substr(0, key_size); }
  // The record's key, in a form that sorts by bytes.
  Bytes primary_key() const { return bytes.substr(key_size); }
};

class EntryList {
 public:
  size_t size() const { return items_.size(); }
  size_t bytes() const { return bytes_.size(); }
  Entry operator[](size_t i) const { return EntryOf(items_[i]); }

  void Reserve(size_t entries, size_t bytes) { items_.reserve(entries), bytes_.Reserve(bytes); }
  void Add(Bytes key, Bytes primary_key);
  // It also drops those that come twice.
  void Sort();
  // Once it is sorted.
  bool Has(Bytes entry) const;
  void Clear() { items_.clear(), bytes_.Truncate(); }

 private:
  struct Item {
    uint64_t head[2];  // Most comparisons end within these.
    size_t start;
    uint32_t size;
    uint32_t key_size;
  };

  Entry EntryOf(const Item& item) const {
    return {{bytes_.data() + item.start, item.size}, item.key_size};
  }

  std::vector<Item> items_;
  Buffer bytes_;
};

}  // namespace lmview

#endif
