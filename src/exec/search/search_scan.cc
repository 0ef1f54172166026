#include "exec/search/search_scan.h"

#include "exec/search/record_words.h"
#include "expr/words/bm25.h"

namespace lmview {
namespace {

class SearchScan final : public RowSource {
 public:
  SearchScan(const ScanRange& range, const Search& search, bool needs_scores)
      : range_(range),
        whole_{range.txn, range.db, {}},
        needs_scores_(needs_scores),
        walk_(needs_scores ? whole_ : range, cursor_),
        extractor_(*search.fields),
        counter_(search),
        matches_of_(search.phrases.size()) {
    whole_.keys.backward = range.keys.backward;
  }

 private:
  size_t NextRows(Row* rows, BatchSize size) override {
    if (!needs_scores_ && given_ == found_.size()) found_.clear(), given_ = 0;
    if (!walk_.ended() && (needs_scores_ || found_.empty())) {
      Read(rows, walk_.NextRows(rows, std::min(size.most, kMaxRecords)));
      return 0;
    }
    const size_t count = std::min({found_.size() - given_, size.most, kMaxRecords});
    std::copy_n(found_.begin() + given_, count, rows);
    if (needs_scores_) Score(count);
    given_ += count;
    return count;
  }

  State RowsState() const override {
    return walk_.ended() && given_ == found_.size() ? kEnded : kGoing;
  }
  void GiveBack(size_t count) override { given_ -= count; }

  void Read(const Row* rows, size_t count) {
    extractor_.Read(rows, count, [&](size_t row, Bytes words) {
      const bool matches =
          counter_.Count(words) && (!needs_scores_ || range_.Contains(rows[row].key));
      if (matches) found_.push_back(rows[row]);
      if (!needs_scores_) return;
      records_++;
      words_ += counter_.length();
      for (size_t i = 0; i < matches_of_.size(); i++) matches_of_[i] += counter_.Has(i);
      if (!matches) return;
      measures_.push_back(counter_.length());
      measures_.insert(measures_.end(), counter_.frequencies().begin(),
                       counter_.frequencies().end());
    });
  }

  void Score(size_t count) {
    const Bm25 bm25(records_, words_, matches_of_);
    for (size_t i = 0; i < count; i++) {
      const double* const measures = &measures_[(given_ + i) * (1 + matches_of_.size())];
      scores_[i] = bm25.Score(measures + 1, measures[0]);
    }
    SetScores(scores_);
  }

  const ScanRange& range_;
  ScanRange whole_;
  const bool needs_scores_;
  Cursor cursor_;
  Walk walk_;
  WordExtractor extractor_;
  PhraseCounter counter_;

  uint64_t records_ = 0;
  uint64_t words_ = 0;
  std::vector<uint64_t> matches_of_;  // Each phrase.
  std::vector<Row> found_;
  std::vector<double> measures_;  // For each of those: its length, and each phrase's frequency.
  size_t given_ = 0;
  double scores_[kMaxRecords];
};

}  // namespace

std::unique_ptr<Source> NewSearchScan(const ScanRange& range, const Search& search,
                                      bool needs_scores) {
  return std::make_unique<SearchScan>(range, search, needs_scores);
}

}  // namespace lmview
