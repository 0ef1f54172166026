// A tree index whose records expire. Text does not sort by the time that it stands for, and some
// values stand for none. So each record that can expire has a second entry, whose key is its time.
#ifndef LMVIEW_INDEX_TREE_EXPIRY_H_
#define LMVIEW_INDEX_TREE_EXPIRY_H_

#include "index/index_set.h"

namespace lmview {

class Expiry {
 public:
  // No other key starts with this.
  static constexpr Bytes kPrefix = "\xFF\xFF";

  // Nothing for an index of another kind. Throws if the definition cannot have one.
  static std::optional<Expiry> Of(const Definition& definition);

  int64_t lifetime() const { return lifetime_; }
  uint32_t unit() const { return unit_; }

  // Appends the key of a record's second entry, given the value of its field. False if it has none.
  bool AppendKey(Domain domain, Value value, Buffer& key) const;
  // The keys of up to so many records that are due, each after its size in 32 bits.
  Buffer DueKeys(Txn& txn, Index& index, int64_t now, size_t most) const;
  // Whether some JSON records have numbers, which are no times without a unit.
  bool LacksUnit(Txn& txn, Index& index) const;

 private:
  bool is_json_;
  uint32_t unit_;  // In milliseconds, or 0.
  int64_t lifetime_;
};

}  // namespace lmview

#endif
