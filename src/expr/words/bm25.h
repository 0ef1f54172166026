// Okapi BM25, with the constants and the floor of SQLite FTS5.
#ifndef LMVIEW_EXPR_WORDS_BM25_H_
#define LMVIEW_EXPR_WORDS_BM25_H_

#include <vector>

#include "base/bytes.h"

namespace lmview {

// A phrase's frequency in a record: its count in each of a search's fields, times that field's
// weight.
double Weigh(const std::vector<double>& weights, const uint32_t* counts);

class Bm25 {
 public:
  // `matches` has, for each phrase, the number of records that have it.
  Bm25(uint64_t records, uint64_t words, const std::vector<uint64_t>& matches);

  // One phrase's part of the score, for a record of so many words.
  double Part(size_t phrase, double frequency, double length) const {
    constexpr double kK1 = 1.2, kB = 0.75;
    return idfs_[phrase] *
           (frequency * (kK1 + 1) / (frequency + kK1 * (1 - kB + kB * length / average_length_)));
  }
  // Takes each phrase's frequency. It is not inline, so that a scan and an index round alike, and
  // so agree on ties.
  double Score(const double* frequencies, double length) const;

 private:
  double average_length_;
  std::vector<double> idfs_;
};

}  // namespace lmview

#endif
