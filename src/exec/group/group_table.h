// Gives each distinct key a group number. They count from 0, in the order in which the keys came.
#ifndef LMVIEW_EXEC_GROUP_TABLE_H_
#define LMVIEW_EXEC_GROUP_TABLE_H_

#include "exec/memory_budget.h"
#include "expr/vector.h"

namespace lmview {

// A value as a group's key and an aggregate's result have it:
//
//   value = 0 | 1 bits:u64 | 1 size:u32 bytes
void PutValue(Domain domain, const Value& value, Buffer& out);
Value TakeValue(Domain domain, const char*& at);

constexpr uint32_t kNoGroup = UINT32_MAX;

class GroupTable {
 public:
  explicit GroupTable(MemoryAccount& memory) : memory_(memory) {}

  size_t size() const { return keys_.size(); }
  // Its values, one after another. Text is canonical, and no number is -0.
  Bytes KeyOf(size_t group) const { return keys_[group]; }

  // Sets `groups[i]` to the group of the i-th selected row, whose key has one value from each
  // column.
  void Assign(const std::vector<const Vector*>& columns, const Selection& rows, uint32_t* groups);
  // The same, but a key that it lacks is not added, and gets kNoGroup.
  void Find(const std::vector<const Vector*>& columns, const Selection& rows, uint32_t* groups);
  // Adds another table's keys, whose values have these domains. Gives the group here of each group
  // there.
  std::vector<uint32_t> AddAll(const GroupTable& other, const std::vector<Domain>& domains);

 private:
  // Most keys are one or two numbers or short ASCII texts. Such a key is two words, and has a table
  // of its own, so that finding it needs neither its bytes nor a second read from memory.
  struct ShortEntry {
    uint64_t words[2];
    uint32_t unset;  // A bit for each column.
    uint32_t group_plus_one;
  };
  struct Block;

  template <bool kAdds>
  void Look(const std::vector<const Vector*>& columns, const Selection& rows, uint32_t* groups);
  size_t Prepare(const std::vector<const Vector*>& columns, Block& block);
  uint32_t FindShort(const ShortEntry& key, uint64_t hash) const;
  uint32_t AddShort(ShortEntry entry, uint64_t hash, Bytes key);
  uint32_t FindLong(Bytes key, size_t skipped, uint64_t hash) const;
  uint32_t AddLong(uint64_t hash, Bytes key);
  uint32_t AddGroup(Bytes key);
  Bytes MakeKey(const std::vector<const Vector*>& columns, size_t row);
  template <typename Entry, typename HashOf>
  void Enlarge(std::vector<Entry>& table, HashOf hash_of);

  MemoryAccount& memory_;
  std::vector<Bytes> keys_;
  Arena key_bytes_;
  std::vector<ShortEntry> short_table_;
  size_t short_keys_ = 0;
  std::vector<uint64_t> long_table_;  // Half a hash and a group plus one, or 0.
  Arena block_keys_;
  Buffer key_;
  Buffer canonical_;
};

}  // namespace lmview

#endif
