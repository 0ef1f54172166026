#include "index/words/read/ranker.h"

#include "expr/search.h"

namespace lmview {
namespace {

constexpr size_t kWindowsPerStep = 64;

}  // namespace

Ranker::Ranker(SearchedIndex& index)
    : index_(index),
      search_(index.search),
      recent_hits_(search_.phrases.size()),
      gone_hits_(search_.phrases.size()),
      frequencies_(search_.phrases.size()) {
  Row entry;
  const bool has_totals = index.cursor.SeekIn(index.txn, index.recent, false, {}, entry);
  const WordTotals totals = WordTotals::From(
      has_totals ? std::optional(BytesOf(entry.value)) : std::nullopt, index.places.size());
  for (size_t field = 0; field < index.places.size(); field++)
    words_ += index.places[field] == PhraseCounter::kNotSearched ? 0 : totals.words[field];

  PhraseCounter counter(search_, index.places);
  VisitRecent(index.txn, index.recent, index.cursor, [&](const RecentDocument& document) {
    const auto may_have = [&](const Phrase& phrase) {
      return MayContain(document.words, Bytes(phrase.words).substr(0, phrase.words.size() - 1));
    };
    if (std::none_of(search_.phrases.begin(), search_.phrases.end(), may_have)) return;
    counter.Count(document.words);
    document.is_gone() ? gone_.push_back(document.number) : recent_.push_back(document);
    for (size_t i = 0; i < recent_hits_.size(); i++) {
      gone_hits_[i] += counter.Has(i) && document.is_gone();
      if (counter.Has(i) && !document.is_gone())
        recent_hits_[i].push_back({document.number, counter.frequencies()[i], counter.length()});
    }
  });
  lists_.reserve(search_.phrases.size());
}

void Ranker::Start(size_t wanted, double ceiling) {
  wanted_ = wanted;
  ceiling_ = ceiling;
  threshold_ = 0;
  best_ = {};
  matches_.clear();
  next_ = 0;
}

bool Ranker::Advance() {
  if (lists_.size() < search_.phrases.size()) {
    const size_t i = lists_.size();
    lists_.emplace_back(index_, search_.phrases[i]).Finish(recent_hits_[i]);
    return true;
  }
  if (!bm25_) {
    std::vector<uint64_t> matches;
    for (size_t i = 0; i < lists_.size(); i++) matches.push_back(lists_[i].size() - gone_hits_[i]);
    bm25_.emplace(index_.records, words_, matches);
  }
  if (next_ == 0) {
    active_.clear();
    excluded_.clear();
    for (size_t i = 0; i < lists_.size(); i++) {
      lists_[i].Rewind();
      search_.phrases[i].is_excluded ? excluded_.push_back(i) : active_.push_back({i, 0, 0});
    }
    // Where all are needed, the rarest leads.
    std::sort(active_.begin(), active_.end(), [this](const Active& a, const Active& b) {
      return lists_[a.phrase].size() < lists_[b.phrase].size();
    });
  }
  for (size_t windows = 0; windows < kWindowsPerStep; windows++) {
    if (TakeWindow()) continue;
    const auto is_beaten = [this](const Match& match) { return match.score < threshold_; };
    matches_.erase(std::remove_if(matches_.begin(), matches_.end(), is_beaten), matches_.end());
    return false;
  }
  return true;
}

// False if there is none.
bool Ranker::TakeWindow() {
  uint64_t last = UINT64_MAX;
  for (auto each = active_.begin(); each != active_.end();) {
    PhraseList& list = lists_[each->phrase];
    if (list.MoveToBlock(next_)) {
      last = std::min(last, list.last_document());
      each->bound = threshold_ > 0 ? list.Bound(*bm25_, each->phrase) : 0;
      ++each;
    } else {
      if (!search_.needs_one) return false;
      frequencies_[each->phrase] = 0;
      each = active_.erase(each);
    }
  }
  if (active_.empty()) return false;
  if (search_.needs_one && threshold_ > 0)
    std::sort(active_.begin(), active_.end(),
              [](const Active& a, const Active& b) { return a.bound > b.bound; });
  size_t leaders = 0;
  double bounds = 0;
  for (auto each = active_.rbegin(); each != active_.rend(); ++each)
    leaders += (each->bounds_from_here = bounds += each->bound) >= threshold_;
  if (!search_.needs_one) leaders = std::min<size_t>(leaders, 1);

  // The window ends early once it has a first threshold, since its bounds have not been worked out.
  const bool is_bounded = threshold_ > 0;
  while (leaders > 0 && next_ <= last) {
    uint64_t document = UINT64_MAX;
    for (size_t i = 0; i < leaders; i++)
      document = std::min(document, lists_[active_[i].phrase].Seek(next_).document);
    if (document > last) return next_ = search_.needs_one ? last + 1 : document, true;
    Consider(document, is_bounded ? leaders : active_.size());
    next_ = document + 1;
    if (!is_bounded && threshold_ > 0) return true;
  }
  return next_ = last + 1, true;
}

// The phrases after the leaders are looked at only while the document can still reach the
// threshold.
void Ranker::Consider(uint64_t document, size_t leaders) {
  double reached = 0;
  uint32_t length = 0;
  for (size_t i = 0; i < active_.size(); i++) {
    if (i >= leaders && reached + active_[i].bounds_from_here < threshold_) return;
    const size_t phrase = active_[i].phrase;
    const Hit& hit = lists_[phrase].Seek(document);
    const bool has_it = hit.document == document;
    if (!has_it && !search_.needs_one) return;
    frequencies_[phrase] = has_it ? hit.frequency : 0;
    if (!has_it) continue;
    length = hit.length;
    if (leaders < active_.size())
      reached += bm25_->Part(phrase, hit.frequency, length) * (1 + 1e-9);
  }
  const double score = bm25_->Score(frequencies_.data(), length);
  if (score >= threshold_ && score <= ceiling_ && !IsRuledOut(document)) Keep({document, score});
}

bool Ranker::IsRuledOut(uint64_t document) {
  const auto has_it = [&](size_t phrase) {
    return lists_[phrase].MoveToBlock(document) &&
           lists_[phrase].Seek(document).document == document;
  };
  return std::binary_search(gone_.begin(), gone_.end(), document) ||
         std::any_of(excluded_.begin(), excluded_.end(), has_it);
}

void Ranker::Keep(Match match) {
  matches_.push_back(match);
  if (wanted_ >= index_.records) return;
  best_.push(match.score);
  if (best_.size() > wanted_) best_.pop();
  if (best_.size() == wanted_) threshold_ = best_.top();
}

Bytes Ranker::PrimaryKeyOf(uint64_t document) {
  const auto recent =
      std::partition_point(recent_.begin(), recent_.end(),
                           [&](const RecentDocument& each) { return each.number < document; });
  if (recent != recent_.end() && recent->number == document) return recent->primary_key;
  const Bytes key = index_.documents.Find(document).primary_key;
  if (key.empty() || key.size() > kMaxKeySize) RefuseDamagedWords();
  return key;
}

}  // namespace lmview
