// What a word index stores beside its postings. Each record is a document with a number, which is
// new whenever its words change. docs/internals/formats.md describes the bytes.
#ifndef LMVIEW_INDEX_WORDS_DOCUMENTS_H_
#define LMVIEW_INDEX_WORDS_DOCUMENTS_H_

#include "exec/search/record_words.h"
#include "index/index.h"
#include "index/words/postings.h"

namespace lmview {

enum WordTree {
  kPostingTree,
  kDocumentTree,  // From numbers to primary keys and lengths.
  kRecentTree,    // The totals, and the documents that have come or gone since the last merge.
  kNumberTree,    // From primary keys to numbers.
};

inline const std::vector<TreeLayout> kWordIndexLayout = {
    {"", 0, false}, {".data", 0, false}, {".changes", 0, false}, {".extra", 0, false}};

struct WordTotals {
  static constexpr Bytes kKey{"\0", 1};

  // An empty index has stored none.
  static WordTotals From(std::optional<Bytes> stored, size_t fields);
  Bytes ToBytes(size_t fields) const;

  uint64_t last_document;
  uint64_t recent_bytes;
  uint64_t words[kMaxWordFields];
};

// One that the postings lack, or that they still have though it is gone.
struct RecentDocument {
  static RecentDocument From(const Row& entry);
  void Write(Buffer& out) const;
  bool is_gone() const { return primary_key.empty(); }

  uint64_t number;
  Bytes primary_key;
  Bytes words;  // As WordExtractor gives them.
};

// Calls `visit` with each, in the order of their numbers.
template <typename Visit>
void VisitRecent(MDB_txn* txn, lmv_tree tree, Cursor& cursor, Visit visit) {
  Row entry;
  for (bool found = cursor.SeekIn(txn, tree, false, {}, entry); found;
       found = cursor.Move(MDB_NEXT, entry)) {
    if (BytesOf(entry.key) != WordTotals::kKey) visit(RecentDocument::From(entry));
  }
}

// The entries of up to kSize documents whose numbers differ only in their last bits. An entry is a
// document's length in each field, unless there is only one, and then its primary key.
class DocumentBlock {
 public:
  static constexpr size_t kSize = 32;

  explicit DocumentBlock(Bytes stored = {});
  // Takes kSize entries. An empty one is missing, and with none it writes nothing.
  static void Write(const Bytes* entries, Buffer& out);
  static void PutEntry(const RecentDocument& document, size_t fields, Buffer& out);

  // Empty if it is missing.
  Bytes EntryOf(uint64_t document) const;

 private:
  uint32_t present_ = 0;
  Bytes ends_;
  Bytes entries_;
};

// Looks documents up. That is quickest in the order of their numbers.
class DocumentReader {
 public:
  struct Document {
    uint32_t lengths[kMaxWordFields];  // Only with several fields.
    Bytes primary_key;                 // Empty if there is no such document.
  };

  DocumentReader(MDB_txn* txn, bool reading, const lmv_tree& tree, size_t fields)
      : txn_(txn), reading_(reading), tree_(tree), fields_(fields) {}

  Document Find(uint64_t number);

 private:
  MDB_txn* const txn_;
  const bool reading_;
  lmv_tree tree_;
  const size_t fields_;
  Cursor cursor_;
  Buffer key_;
  uint64_t block_number_ = UINT64_MAX;
  DocumentBlock block_;
};

}  // namespace lmview

#endif
