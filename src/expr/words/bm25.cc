#include "expr/words/bm25.h"

#include <cmath>

namespace lmview {

double Weigh(const std::vector<double>& weights, const uint32_t* counts) {
  double frequency = 0;
  for (const double weight : weights) frequency += weight * *counts++;
  return frequency;
}

Bm25::Bm25(uint64_t records, uint64_t words, const std::vector<uint64_t>& matches)
    : average_length_(words > 0 ? static_cast<double>(words) / static_cast<double>(records) : 1) {
  for (const uint64_t count : matches) {
    const auto with = static_cast<double>(count);
    const double odds = (static_cast<double>(records) - with + 0.5) / (with + 0.5);
    // The logarithm of a double would make the prebuilds need glibc 2.29, which Node does not.
    const auto idf = static_cast<double>(std::log(static_cast<long double>(odds)));
    // A phrase that most records have would count against them.
    idfs_.push_back(idf > 0 ? idf : 1e-6);
  }
}

double Bm25::Score(const double* frequencies, double length) const {
  double score = 0;
  for (size_t phrase = 0; phrase < idfs_.size(); phrase++) {
    if (frequencies[phrase] > 0) score += Part(phrase, frequencies[phrase], length);
  }
  return score;
}

}  // namespace lmview
