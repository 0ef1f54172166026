// Gives each distinct key a group number. They count from 0, in the order in which the keys came.
#ifndef LMVIEW_EXEC_GROUP_GROUP_TABLE_H_
#define LMVIEW_EXEC_GROUP_GROUP_TABLE_H_

#include "exec/memory_budget.h"
#include "expr/vector.h"

namespace lmview {

// A value as an aggregate's result has it:
//
//   value = 0 | 1 bits:u64 | 1 size:u32 bytes
void PutValue(Domain domain, const Value& value, Buffer& out);

constexpr uint32_t kNoGroup = UINT32_MAX;

class GroupTable {
 public:
  explicit GroupTable(MemoryAccount& memory) : memory_(memory) {}

  size_t size() const { return keys_.size(); }
  // Whether most of them are numbers or short texts, which are quick to hash.
  bool has_short_keys() const { return 4 * long_key_count_ <= size(); }
  // One value of a group's key. Text is canonical, and no number is -0. Its bytes last until a
  // group is added.
  Value ValueOf(size_t group, size_t column) const;

  // Sets `groups[i]` to the group of the i-th selected row, whose key has one value from each
  // column. Their domains are the same in each call.
  void Assign(const std::vector<const Vector*>& columns, const Selection& rows, uint32_t* groups);
  // The same, but a key that it lacks is not added, and gets kNoGroup.
  void Find(const std::vector<const Vector*>& columns, const Selection& rows, uint32_t* groups);
  // Adds another table's keys, or those of some of its groups. Gives the group here of each of
  // those.
  std::vector<uint32_t> AddAll(const GroupTable& other,
                               const std::vector<uint32_t>* some = nullptr);

 private:
  // Most keys are one or two numbers or short ASCII texts, and such a key is these two words. For
  // any other they are the address and the size of its bytes.
  struct Key {
    uint64_t words[2];
  };
  struct Block;

  template <bool kAdds>
  void Look(const std::vector<const Vector*>& columns, const Selection& rows, uint32_t* groups);
  void Prepare(const std::vector<const Vector*>& columns, Block& block);
  void Prefetch(const Block& block) const;
  Bytes LongKeyOf(const std::vector<const Vector*>& columns, size_t row);
  uint64_t& SlotOf(const Key& key, uint64_t tag);
  void Add(Key key, uint64_t tag, uint64_t& slot);
  void Enlarge();

  MemoryAccount& memory_;
  std::vector<Domain> domains_;
  LargeVector<uint64_t> slots_;  // A key's tag and its group plus one, or 0.
  // These two are by group. A key's form has a bit for each value that is unset, or says that it is
  // long.
  LargeVector<Key> keys_;
  std::vector<uint8_t> forms_;
  size_t long_key_count_ = 0;
  Arena long_keys_;
  Arena block_keys_;
  Buffer key_;
  Buffer canonical_;
};

}  // namespace lmview

#endif
