// Moves documents into the postings, and takes those that are gone out. Many at a time share the
// blocks of their common words, and the pages of the others.
#ifndef LMVIEW_INDEX_WORDS_MERGER_H_
#define LMVIEW_INDEX_WORDS_MERGER_H_

#include "base/arena.h"
#include "expr/words/tokenizer.h"
#include "index/words/documents.h"

namespace lmview {

// Calls `visit` with each term of a document's words, and where it stands.
template <typename Visit>
void VisitTerms(Bytes words, size_t fields, Visit visit) {
  ByteReader in(words);
  for (Occurrence place{0, 0}; place.field < fields; place.field++) {
    VisitWords(FieldWords::TakeFrom(in).text, [&](Bytes word) {
      if (!word.empty()) visit(word.substr(0, kMaxTermSize), place);
      place.position++;
    });
  }
}

uint32_t CountWords(Bytes words, size_t fields);

class Merger {
 public:
  // It starts with the index's recent documents, and takes them out of their tree.
  Merger(Txn& txn, Index& index, WordTotals& totals);

  size_t bytes() const { return bytes_; }
  // One with a higher number than all before. It is copied.
  void Add(const RecentDocument& document);
  void Merge();

 private:
  struct Use {
    uint32_t term;
    uint32_t document;  // Its place in documents_.
    Occurrence place;
  };

  void MergeDocuments();
  void MergeTerm(Bytes term, const Use* first, const Use* last);
  // Of the block that the document is or would be in. False if the term has none.
  bool LoadBlock(Bytes term, uint64_t document);
  void StoreBlocks(Bytes term);

  Txn& txn_;
  Index& index_;
  const size_t fields_;
  const OccurrenceCoder coder_;
  Arena copies_;
  size_t bytes_ = 0;
  std::vector<RecentDocument> documents_;
  std::vector<uint32_t> lengths_;

  // The block in hand.
  std::string key_;
  std::string stored_;
  std::vector<Posting> postings_;
  Buffer occurrences_;
  Buffer written_;
};

}  // namespace lmview

#endif
