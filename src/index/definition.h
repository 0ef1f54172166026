// What an index is, and the one function from a record to its entries. Upkeep, the build and the
// check all call that function. docs/indexes.md describes the stored bytes.
#ifndef LMVIEW_INDEX_DEFINITION_H_
#define LMVIEW_INDEX_DEFINITION_H_

#include <string>

#include "exec/sink.h"
#include "index/tree/entries.h"

namespace lmview {

// Turns a record's key into an entry's primary key, and back: the same bytes, reversed if LMDB
// compares them from their end. The result lasts until the next call.
class PrimaryKeyForm {
 public:
  explicit PrimaryKeyForm(Db db) : reverses_(db.flags & (MDB_INTEGERKEY | MDB_REVERSEKEY)) {}

  Bytes operator()(Bytes bytes) {
    if (!reverses_) return bytes;
    reversed_.Truncate();
    std::reverse_copy(bytes.begin(), bytes.end(), reversed_.Reserve(bytes.size()));
    return {reversed_.data(), bytes.size()};
  }

 private:
  const bool reverses_;
  Buffer reversed_;
};

// A key of this size may have been cut.
inline bool IsCut(Bytes key) { return key.size() >= kMaxKeySize; }

// It keeps buffers, so each thread needs its own.
class Definition {
 public:
  static std::string Encode(Bytes database, Bytes name, Bytes labels, bool unique, Bytes program);

  // Throws if the bytes are no definition.
  explicit Definition(Bytes encoded);
  Definition(const Definition&) = delete;
  Definition& operator=(const Definition&) = delete;

  // Whether the two make the same entries under the same rule, whatever their fields are called.
  bool IsLike(const Definition& other) const {
    return unique == other.unique && words_ == other.words_;
  }

  // Adds a record's entries, in no order, with keys of at most `cut` bytes. Throws RecordFault.
  void AddEntries(const Row& record, Bytes primary_key, EntryList& out, size_t cut = kMaxKeySize);
  // Sets `out` to them, sorted. A malformed record has none.
  void SetEntriesIfSound(const Row& record, Bytes primary_key, EntryList& out,
                         size_t cut = kMaxKeySize);

  const std::string bytes;
  Bytes database;  // Empty for the root.
  Bytes name;
  Bytes labels;  // The fields' paths as JSON, for people.
  bool unique;
  Program program;
  size_t list_field;  // The one that is repeated, or past the last.

 private:
  void AppendValues(size_t first, size_t end, size_t cut, Buffer& out);

  std::vector<uint32_t> words_;
  std::optional<Evaluator> evaluator_;
  Buffer key_;
  Buffer suffix_;
};

}  // namespace lmview

#endif
