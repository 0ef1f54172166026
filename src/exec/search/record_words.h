// The words of a record's fields. A scan, a write and a build all take them from here.
//
// As bytes, which an index stores, each field is its number of words in 32 bits, the size of its
// text in 32, and that text: the folded words with a space after each, and one more after each
// item.
#ifndef LMVIEW_EXEC_SEARCH_RECORD_WORDS_H_
#define LMVIEW_EXEC_SEARCH_RECORD_WORDS_H_

#include "exec/record_batch.h"

namespace lmview {

struct FieldWords {
  static FieldWords TakeFrom(ByteReader& in) { return {in.Take<uint32_t>(), in.TakeSized()}; }

  uint32_t count;
  Bytes text;
};

class WordExtractor {
 public:
  // The program has a Words section for each field.
  explicit WordExtractor(const Program& fields) : batch_(fields) {}

  // Calls `visit` with each record's place among these, and its words. Throws RecordFault.
  template <typename Visit>
  void Read(const Row* records, size_t count, Visit visit) {
    for (size_t first = 0, loaded; first < count; first += loaded) {
      loaded = batch_.Load(records + first, count - first, 0, false);
      for (size_t row = 0; row < loaded; row++) visit(first + row, WordsOf(row));
    }
  }
  // They last until the next call.
  Bytes Read(const Row& record) { return batch_.Load(&record, 1, 0, false), WordsOf(0); }
  void FreeIfLarge();

 private:
  Bytes WordsOf(size_t row);

  RecordBatch batch_;
  Vector items_;
  Buffer words_;
};

// Tests records' words against a search.
class PhraseCounter {
 public:
  // `places` has, for each field of the words, its place among the search's, or kNotSearched.
  static constexpr uint8_t kNotSearched = UINT8_MAX;
  PhraseCounter(const Search& search, std::vector<uint8_t> places);
  // For the words of the search's own fields.
  explicit PhraseCounter(const Search& search);

  // Tells whether the record matches. The rest are of that record.
  bool Count(Bytes words);
  bool Has(size_t phrase) const { return has_[phrase]; }
  const std::vector<double>& frequencies() const { return frequencies_; }
  uint32_t length() const { return length_; }

 private:
  const Search& search_;
  const std::vector<uint8_t> places_;
  std::vector<uint8_t> has_;
  std::vector<double> frequencies_;
  uint32_t length_ = 0;
};

}  // namespace lmview

#endif
