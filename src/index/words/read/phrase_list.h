// The documents that have one phrase of a search, in the order of their numbers.
#ifndef LMVIEW_INDEX_WORDS_READ_PHRASE_LIST_H_
#define LMVIEW_INDEX_WORDS_READ_PHRASE_LIST_H_

#include "expr/words/bm25.h"
#include "index/words/documents.h"

namespace lmview {

// A word index as one search reads it, on one thread.
struct SearchedIndex {
  SearchedIndex(Txn& owner, const Index& index, const Search& wanted,
                std::vector<uint8_t> field_places);

  bool searches_all_fields() const { return search.weights.size() == places.size(); }
  // Of all the search's words. It counts no further.
  bool HasMorePostings(size_t than);

  MDB_txn* const txn;
  const bool reading;
  const Search& search;
  const std::vector<uint8_t> places;  // As PhraseCounter takes them.
  const OccurrenceCoder coder;
  lmv_tree postings;
  lmv_tree recent;
  const uint64_t records;
  Cursor cursor;
  DocumentReader documents;
};

struct Hit {
  uint64_t document;
  double frequency;
  uint32_t length;
};

// A word's list is read from its blocks as a search comes to them. Any other is worked out at once,
// since every score needs to know how many documents have the phrase.
class PhraseList {
 public:
  // It keeps the index. It has the documents of the postings, some of which may be gone.
  PhraseList(SearchedIndex& index, const Phrase& phrase);
  // Adds the recent documents that have the phrase, and ends its making.
  void Finish(const std::vector<Hit>& recent);

  uint64_t size() const { return size_; }

  void Rewind() { block_ = 0, next_ = nullptr; }
  // Goes on to the block that has the first document from this one on. False if there is none.
  bool MoveToBlock(uint64_t document) {
    for (; block_ < blocks_.size() && blocks_[block_].last < document; block_++) next_ = nullptr;
    return block_ < blocks_.size();
  }

  // The rest are of that block.
  uint64_t last_document() const { return blocks_[block_].last; }
  // The most that one of its documents can add to a score.
  double Bound(const Bm25& bm25, size_t phrase);
  // The first from this document on, which is not past its last.
  const Hit& Seek(uint64_t document) {
    if (!next_) Decode();
    while (next_->document < document) next_++;
    return *next_;
  }

 private:
  struct Block {
    uint64_t last;
    std::optional<PostingBlock> stored;
    size_t first_hit;  // These two are in hits_, if it is not stored.
    size_t end_hit;
    double bound = -1;
  };

  void Decode();

  SearchedIndex* index_;
  uint64_t size_ = 0;
  std::vector<Block> blocks_;
  std::vector<Hit> hits_;
  size_t block_ = 0;
  std::vector<Hit> decoded_;
  const Hit* next_ = nullptr;
};

}  // namespace lmview

#endif
