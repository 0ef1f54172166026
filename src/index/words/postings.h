// Postings: for one word, the documents that have it, and where. They are stored in blocks, which
// are read in place. docs/internals/formats.md describes the bytes.
#ifndef LMVIEW_INDEX_WORDS_POSTINGS_H_
#define LMVIEW_INDEX_WORDS_POSTINGS_H_

#include <string>
#include <vector>

#include "base/bytes.h"

namespace lmview {

// A longer word is stored cut to this, so the index serves only searches for shorter ones.
constexpr size_t kMaxTermSize = 200;
constexpr size_t kBlockPostings = 128;

[[noreturn]] void RefuseDamagedWords();

// A document's number as a key, or the end of one.
void PutDocumentKey(uint64_t document, Buffer& out);
uint64_t DocumentInKey(Bytes key);

// The key of a word's block from this document on. Its first block has the word alone.
std::string BlockKey(Bytes term, uint64_t document);
inline Bytes TermInKey(Bytes key) { return key.substr(0, key.find('\0')); }

struct Occurrence {
  uint32_t position;  // Among all words of the document, with a gap after each item.
  uint32_t field;
};

// How an index of so many fields writes occurrences.
class OccurrenceCoder {
 public:
  explicit OccurrenceCoder(size_t fields)
      : field_bits_(fields > 1 ? HighestBit(fields - 1) + 1 : 0) {}

  // `before` is the position of the posting's last one, or 0.
  void Put(Occurrence occurrence, uint32_t before, bool has_next, Buffer& out) const {
    out.PutVarint((uint64_t{occurrence.position - before} << field_bits_ | occurrence.field) << 1 |
                  has_next);
  }

  // Each field is below kMaxWordFields, even in bytes that are damaged.
  template <typename Visit>
  LMVIEW_INLINE void VisitAll(Bytes occurrences, Visit visit) const {
    uint32_t position = 0;
    for (ByteReader in(occurrences); !in.rest().empty();) {
      const uint64_t code = in.TakeVarint() >> 1;
      position += static_cast<uint32_t>(code >> field_bits_);
      visit(Occurrence{position, static_cast<uint32_t>(code) & ((1u << field_bits_) - 1)});
    }
  }

 private:
  int field_bits_;
};

struct Posting {
  uint64_t document;
  uint32_t length;  // Of the document, in words.
  uint32_t count;
  Bytes occurrences;
};

class PostingBlock {
 public:
  // It reads only the header. This and the others throw if the bytes are damaged.
  explicit PostingBlock(Bytes stored);
  // The postings are in order, and not none.
  static void Write(const Posting* postings, size_t count, Buffer& out);

  size_t size() const { return size_; }
  size_t bytes() const { return body_.size(); }
  uint64_t first() const { return first_; }
  uint64_t last() const { return last_; }

  // Calls `visit` with pairs of a count and a length. For each posting, one of them has as high a
  // count and as low a length, and so as high a score. False if the block is too small to have any.
  template <typename Visit>
  bool VisitImpacts(Visit visit) const {
    for (ByteReader in(impacts_); !in.rest().empty();) {
      const uint64_t count = in.TakeVarint();
      visit(count, in.TakeVarint());
    }
    return !impacts_.empty();
  }

  template <typename Visit>
  LMVIEW_INLINE void VisitPostings(Visit visit) const {
    ByteReader in(body_);
    Posting posting{first_, 0, 0, {}};
    for (size_t i = 0; i < size_; i++) {
      const uint64_t gap = i == 0 ? 0 : in.TakeVarint();
      if (i > 0 && gap - 1 >= last_ - posting.document) RefuseDamagedWords();
      posting.document += gap;
      posting.length = static_cast<uint32_t>(in.TakeVarint());
      const Bytes rest = in.rest();
      for (posting.count = 1; in.TakeVarint() & 1;) posting.count++;
      posting.occurrences = {rest.data(), rest.size() - in.rest().size()};
      visit(posting);
    }
    if (!in.ok() || !in.rest().empty() || posting.document != last_) RefuseDamagedWords();
  }

 private:
  size_t size_;
  uint64_t first_;
  uint64_t last_;
  Bytes impacts_;
  Bytes body_;
};

}  // namespace lmview

#endif
