// The one function from a record to its entries in a tree index. Writes, the build and the check
// all call it. docs/internals/formats.md describes the stored bytes.
#ifndef LMVIEW_INDEX_TREE_ENTRY_MAKER_H_
#define LMVIEW_INDEX_TREE_ENTRY_MAKER_H_

#include "index/index_set.h"
#include "index/primary_key.h"
#include "index/tree/expiry.h"
#include "index/tree/key_layout.h"
#include "index/tree/trees.h"
#include "plan/entries.h"
#include "plan/intervals.h"

namespace lmview {

// A key of this size may have been cut.
inline bool IsCut(Bytes key) { return key.size() >= kMaxKeySize; }

class EntryMaker {
 public:
  explicit EntryMaker(const Definition& definition)
      : layouts_(KeyLayoutsOf(definition)),
        expiry_(Expiry::Of(definition)),
        batch_(definition.program) {
    Require(!expiry_ || !layouts_[0].has_list());
  }

  const std::vector<KeyLayout>& layouts() const { return layouts_; }

  // Adds a record's entries, in no order, with keys of at most `cut` bytes. Throws RecordFault.
  void Add(const Row& record, Bytes primary_key, EntryList& out, size_t cut = kMaxKeySize);
  // Sets `out` to them, sorted. A malformed record has none.
  void SetIfSound(const Row& record, Bytes primary_key, EntryList& out, size_t cut = kMaxKeySize);

  // Throws if a record other than `record` has one of its values under this key of a unique index.
  void CheckUnique(Txn& txn, Table& table, Index& index, const Entry& entry, const Row& record);

 private:
  void AppendValue(const Vector& values, size_t row, size_t cut, Buffer& out);
  void AppendValues(const KeyLayout& layout, size_t first, size_t end, size_t cut, Buffer& out);
  void AddIn(const KeyLayout& layout, Bytes primary_key, EntryList& out, size_t cut);
  bool ShareKey(const EntryList& own, const Row& other, Bytes start);
  void FreeIfLarge(const Row& record);

  const std::vector<KeyLayout> layouts_;
  const std::optional<Expiry> expiry_;
  RecordBatch batch_;
  Vector items_;
  Buffer canonical_;
  Buffer folded_;
  Buffer key_;
  Buffer suffix_;
};

}  // namespace lmview

#endif
