#include "index/words/read/posting_source.h"

#include <limits>

#include "exec/key_list.h"
#include "expr/words/tokenizer.h"
#include "index/primary_key.h"
#include "index/words/read/ranker.h"

namespace lmview {
namespace {

// How many more each pass looks for, when a condition has turned down too many of the last one's.
constexpr size_t kPassGrowth = 8;
// So many postings take too little time to matter.
constexpr size_t kFewPostings = 256;
// Scanning a record takes as long as a posting, and one more for each so many bytes of its words.
constexpr size_t kBytesPerPosting = 32;

// A query that has a limit or bounds, and needs no scores, may be done by a scan long before the
// postings of its words have been read. So a scan goes first, for about as long as those would
// take.
class HeadStart {
 public:
  // It moves the range's start past what it has read.
  HeadStart(ScanRange& range, SearchedIndex& index)
      : range_(range),
        index_(index),
        walk_(range, cursor_),
        extractor_(*index.search.fields),
        counter_(index.search) {}

  bool has_read_all() const { return walk_.ended(); }
  bool is_over() const { return is_over_; }

  size_t NextMatches(Row* rows, size_t most) {
    const size_t count = walk_.NextRows(rows, std::min(most, 16 + spent_ / 4));
    if (count == 0) return 0;
    const MDB_val last = rows[count - 1].key;
    Row read[kMaxRecords];
    std::copy_n(rows, count, read);
    size_t matches = 0;
    extractor_.Read(read, count, [&](size_t row, Bytes words) {
      if (counter_.Count(words)) rows[matches++] = read[row];
      spent_ += 1 + words.size() / kBytesPerPosting;
    });
    if (spent_ >= 2 * known_postings_) is_over_ = !index_.HasMorePostings(known_postings_ = spent_);
    if (is_over_) range_.StartAfter({last, {}});
    return matches;
  }

 private:
  ScanRange& range_;
  SearchedIndex& index_;
  Cursor cursor_;
  Walk walk_;
  WordExtractor extractor_;
  PhraseCounter counter_;
  size_t spent_ = 0;
  size_t known_postings_ = kFewPostings;
  bool is_over_ = false;
};

// For a sort by the score, it gives the best first, and looks for no more than fill the sink. For
// any other sink it gives all, in key order.
class PostingSource final : public RowSource {
 public:
  PostingSource(Txn& txn, const ScanRange& range, const Index& index, const Program& query,
                const PlanRequest& request, std::vector<uint8_t> places)
      : range_(range),
        index_(txn, index, *query.search, std::move(places)),
        is_ranked_(request.need == PlanRequest::kRowsInOrder && !range.keys.backward &&
                   query.sorts.size() == 1 && query.sorts[0].descending &&
                   query.columns[query.sorts[0].column].kind == Column::kScore),
        needs_records_(request.need != PlanRequest::kCount || query.where()),
        form_(range.db) {
    const bool needs_scores = request.need == PlanRequest::kRowsInOrder;
    if (!needs_scores && (request.rows < index_.records || range.IsBounded()) &&
        index_.HasMorePostings(kFewPostings))
      head_start_ = std::make_unique<HeadStart>(range_, index_);
    if (!is_ranked_ || !request.after) return;
    // Only to save time: the sorter drops what is not after the position.
    std::string key(request.after->sort_key);
    for (char& byte : key) byte = static_cast<char>(~byte);
    Buffer unused;
    if (key.size() == 9 && key[0] == kRealLead)
      ceiling_ = BitCast<double>(FirstValueOf(Domain::kDouble, key, unused).bits);
  }

  bool keeps_key_order() const override { return !is_ranked_; }

 private:
  struct Found {
    Bytes primary_key;
    double score;
  };

  size_t NextRows(Row* rows, BatchSize size) override {
    if (head_start_ && !head_start_->is_over()) {
      const size_t count = head_start_->NextMatches(rows, std::min(size.most, kMaxRecords));
      return has_ended_ = head_start_->has_read_all(), count;
    }
    if (is_ranked_ && size.wanted == 0) return has_ended_ = true, 0;
    if (given_ == found_.size()) {
      if (!Search(size.wanted)) return 0;
      has_ended_ = found_.empty() && is_last_pass_;
    }
    keys_.Clear();
    const size_t wanted = is_ranked_ || size.wanted > 0 ? size.wanted : kMaxRecords;
    const size_t most =
        std::min({std::max(wanted, given_ / 2), kMaxRecords, found_.size() - given_});
    size_t count = 0;
    for (const size_t end = given_ + most; given_ < end; given_++) {
      rows[count] = {ValueOf(keys_.Copy(form_(found_[given_].primary_key))), {}};
      scores_[count] = found_[given_].score;
      count += !range_.IsBounded() || range_.Contains(rows[count].key);
    }
    if (needs_records_) FindIndexed(range_, rows, count);
    SetScores(scores_);
    has_ended_ = given_ == found_.size() && is_last_pass_;
    return count;
  }

  State RowsState() const override { return has_ended_ ? kEnded : kGoing; }
  // Only a loop over an unsorted query gives rows back.
  void GiveBack(size_t) override { RefuseCall("loop over a search"); }

  // Takes a step of a pass, and tells whether that has ended.
  bool Search(size_t wanted) {
    if (!ranker_) ranker_.emplace(index_);
    if (!std::exchange(is_in_pass_, true)) {
      wanted_ = is_ranked_ ? std::max(wanted, kPassGrowth * wanted_) : SIZE_MAX;
      ranker_->Start(wanted_, ceiling_);
    }
    if (ranker_->Advance()) return false;
    is_in_pass_ = false;
    is_last_pass_ = ranker_->threshold() == 0;
    ceiling_ = std::nextafter(ranker_->threshold(), 0.0);
    found_.clear();
    given_ = 0;
    found_.reserve(ranker_->matches().size());
    for (const auto& [document, score] : ranker_->matches())
      found_.push_back({ranker_->PrimaryKeyOf(document), score});
    const auto before = [this](const Found& a, const Found& b) {
      if (is_ranked_ && a.score != b.score) return a.score > b.score;
      return range_.keys.backward ? b.primary_key < a.primary_key : a.primary_key < b.primary_key;
    };
    if (needs_records_ && !std::is_sorted(found_.begin(), found_.end(), before))
      std::sort(found_.begin(), found_.end(), before);
    return true;
  }

  ScanRange range_;
  SearchedIndex index_;
  std::unique_ptr<HeadStart> head_start_;
  const bool is_ranked_;
  const bool needs_records_;
  std::optional<Ranker> ranker_;
  size_t wanted_ = 0;
  double ceiling_ = std::numeric_limits<double>::infinity();
  bool is_in_pass_ = false;
  bool is_last_pass_ = false;
  bool has_ended_ = false;

  std::vector<Found> found_;
  size_t given_ = 0;
  PrimaryKeyForm form_;
  Arena keys_;
  double scores_[kMaxRecords];
};

bool IsSameField(const Program& program, size_t field, const Program& other, size_t other_field) {
  const std::vector<uint32_t>&own = program.word_fields[field],
        &others = other.word_fields[other_field];
  return std::equal(
      own.begin(), own.end(), others.begin(), others.end(),
      [&](uint32_t a, uint32_t b) { return program.columns[a].words == other.columns[b].words; });
}

}  // namespace

std::unique_ptr<Source> OfferPostings(Txn& txn, const ScanRange& range, const Index& index,
                                      const Program& query, const PlanRequest& request) {
  const Program &own = index.definition->program, &wanted = *query.search->fields;
  if (!wanted.ReadsRecordsAs(own)) return nullptr;
  std::vector<uint8_t> places(own.word_fields.size(), PhraseCounter::kNotSearched);
  for (size_t place = 0; place < wanted.word_fields.size(); place++) {
    size_t field = 0;
    while (field < places.size() && !IsSameField(own, field, wanted, place)) field++;
    if (field == places.size() || places[field] != PhraseCounter::kNotSearched) return nullptr;
    places[field] = static_cast<uint8_t>(place);
  }
  bool has_long_word = false;
  for (const Phrase& phrase : query.search->phrases)
    VisitWords(phrase.words, [&](Bytes word) { has_long_word |= word.size() >= kMaxTermSize; });
  if (has_long_word) return nullptr;
  return std::make_unique<PostingSource>(txn, range, index, query, request, std::move(places));
}

}  // namespace lmview
