// Finds a search's best documents, by block-max MaxScore, a relative of block-max WAND.
//
// It takes the documents a window at a time, within which each phrase stays in one block. A window
// is skipped if its blocks' bounds cannot reach the worst score that is still among the best. In
// any other, only the phrases that are needed for that lead to documents.
#ifndef LMVIEW_INDEX_WORDS_READ_RANKER_H_
#define LMVIEW_INDEX_WORDS_READ_RANKER_H_

#include <queue>

#include "index/words/read/phrase_list.h"

namespace lmview {

class Ranker {
 public:
  struct Match {
    uint64_t document;
    double score;
  };

  // It keeps the index, and reads its recent documents.
  explicit Ranker(SearchedIndex& index);

  // Starts a pass for the best so many that score at most `ceiling`, and for all that tie with
  // them.
  void Start(size_t wanted, double ceiling);
  // Does a bounded piece of work. False once the pass has ended.
  bool Advance();

  // The next three are for then. The matches are in the order of their numbers.
  const std::vector<Match>& matches() const { return matches_; }
  // The lowest score among them, or 0 if it has left none out.
  double threshold() const { return threshold_; }
  Bytes PrimaryKeyOf(uint64_t document);

 private:
  bool TakeWindow();
  void Consider(uint64_t document, size_t leaders);
  bool IsRuledOut(uint64_t document);
  void Keep(Match match);

  SearchedIndex& index_;
  const Search& search_;
  std::vector<RecentDocument> recent_;
  // These three are by phrase. The first two are of the recent documents.
  std::vector<std::vector<Hit>> recent_hits_;
  std::vector<uint64_t> gone_hits_;
  std::vector<PhraseList> lists_;
  std::vector<uint64_t> gone_;
  uint64_t words_ = 0;
  std::optional<Bm25> bm25_;

  size_t wanted_ = 0;
  double ceiling_ = 0;
  double threshold_ = 0;
  std::priority_queue<double, std::vector<double>, std::greater<double>> best_;
  std::vector<Match> matches_;
  uint64_t next_ = 0;  // The first document of the next window.

  // A phrase that has documents in the window, or later.
  struct Active {
    size_t phrase;
    double bound;
    double bounds_from_here;  // The sum of its own and those of the later ones.
  };
  std::vector<Active> active_;
  std::vector<size_t> excluded_;
  std::vector<double> frequencies_;
};

}  // namespace lmview

#endif
