#include "index/words/merger.h"

#include <numeric>

#include "base/hash.h"

namespace lmview {
namespace {

// A larger block would take pages of its own.
constexpr size_t kBlockBytes = 1500;
constexpr uint64_t kLastDocument = (uint64_t{1} << 48) - 2;

// Numbers terms in the order in which they come.
class TermNumbers {
 public:
  const std::vector<Bytes>& terms() const { return terms_; }

  uint32_t Of(Bytes term) {
    if (2 * terms_.size() >= slots_.size()) Grow();
    uint32_t& slot = SlotOf(term);
    if (slot == 0) terms_.push_back(term), slot = static_cast<uint32_t>(terms_.size());
    return slot - 1;
  }

 private:
  uint32_t& SlotOf(Bytes term) {
    for (size_t at = HashOf(term);; at++) {
      uint32_t& slot = slots_[at & (slots_.size() - 1)];
      if (slot == 0 || terms_[slot - 1] == term) return slot;
    }
  }

  void Grow() {
    slots_.assign(std::max<size_t>(4 * slots_.size(), 1024), 0);
    for (uint32_t i = 0; i < terms_.size(); i++) SlotOf(terms_[i]) = i + 1;
  }

  std::vector<Bytes> terms_;
  std::vector<uint32_t> slots_;  // A term's number and 1, or 0.
};

}  // namespace

uint32_t CountWords(Bytes words, size_t fields) {
  uint32_t count = 0;
  for (ByteReader in(words); fields > 0; fields--) count += FieldWords::TakeFrom(in).count;
  return count;
}

Merger::Merger(Txn& txn, Index& index, WordTotals& totals)
    : txn_(txn),
      index_(index),
      fields_(index.definition->program.word_fields.size()),
      coder_(fields_) {
  NamedTree& recent = index.trees[kRecentTree];
  VisitRecent(txn.mdb(), recent.tree(), txn.cursor,
              [this](const RecentDocument& each) { Add(each); });
  recent.Clear(txn);
  totals.recent_bytes = 0;
}

void Merger::Add(const RecentDocument& document) {
  documents_.push_back(
      {document.number, copies_.Copy(document.primary_key), copies_.Copy(document.words)});
  lengths_.push_back(CountWords(document.words, fields_));
  bytes_ += document.primary_key.size() + document.words.size();
}

void Merger::Merge() {
  MergeDocuments();
  TermNumbers numbers;
  std::vector<Use> uses;
  uses.reserve(
      std::min<size_t>(std::accumulate(lengths_.begin(), lengths_.end(), size_t{0}), bytes_));
  for (uint32_t i = 0; i < documents_.size(); i++) {
    VisitTerms(documents_[i].words, fields_,
               [&](Bytes term, Occurrence place) { uses.push_back({numbers.Of(term), i, place}); });
  }
  // A counting sort keeps each term's uses in the order of their documents.
  const std::vector<Bytes>& terms = numbers.terms();
  std::vector<size_t> ends(terms.size() + 1);
  for (const Use& use : uses) ends[use.term + 1]++;
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<Use> sorted(uses.size());
  for (const Use& use : uses) sorted[ends[use.term]++] = use;

  std::vector<std::pair<uint64_t, uint32_t>> order;
  for (uint32_t i = 0; i < terms.size(); i++) order.emplace_back(HeadOf(terms[i]), i);
  std::sort(order.begin(), order.end(), [&terms](const auto& a, const auto& b) {
    return a.first != b.first ? a.first < b.first : terms[a.second] < terms[b.second];
  });
  for (const auto& [head, i] : order)
    MergeTerm(terms[i], sorted.data() + (i == 0 ? 0 : ends[i - 1]), sorted.data() + ends[i]);
}

void Merger::MergeDocuments() {
  NamedTree& tree = index_.trees[kDocumentTree];
  Buffer key, entry;
  for (auto next = documents_.begin(); next != documents_.end();) {
    const uint64_t number = next->number / DocumentBlock::kSize;
    key.Truncate();
    PutDocumentKey(number, key);
    const DocumentBlock old(tree.Get(txn_, key.bytes()).value_or(Bytes()));
    Bytes entries[DocumentBlock::kSize];
    for (size_t i = 0; i < DocumentBlock::kSize; i++) entries[i] = old.EntryOf(i);
    for (; next != documents_.end() && next->number / DocumentBlock::kSize == number; ++next) {
      entry.Truncate();
      if (!next->is_gone()) DocumentBlock::PutEntry(*next, fields_, entry);
      entries[next->number % DocumentBlock::kSize] = copies_.Copy(entry.bytes());
    }
    DocumentBlock::Write(entries, written_);
    written_.size() > 0 ? tree.Put(txn_, key.bytes(), written_.bytes())
                        : tree.Delete(txn_, key.bytes());
  }
}

bool Merger::LoadBlock(Bytes term, uint64_t document) {
  postings_.clear();
  Row entry;
  if (!index_.trees[kPostingTree].SeekBefore(txn_, BlockKey(term, document + 1), entry) ||
      TermInKey(BytesOf(entry.key)) != term)
    return key_ = term, false;
  key_ = BytesOf(entry.key);
  PostingBlock(stored_ = BytesOf(entry.value)).VisitPostings([this](const Posting& posting) {
    postings_.push_back(posting);
  });
  return true;
}

// The first takes the place of the block in hand.
void Merger::StoreBlocks(Bytes term) {
  NamedTree& tree = index_.trees[kPostingTree];
  if (postings_.empty()) tree.Delete(txn_, key_);
  for (size_t first = 0, end = 0; first < postings_.size(); first = end) {
    for (size_t bytes = 0; end < std::min(postings_.size(), first + kBlockPostings) &&
                           (bytes += postings_[end].occurrences.size() + 4) <= kBlockBytes;)
      end++;
    end += end == first;
    PostingBlock::Write(&postings_[first], end - first, written_);
    tree.Put(txn_, first == 0 ? key_ : BlockKey(term, postings_[first].document), written_.bytes());
  }
}

// The documents that are gone have the lower numbers, and so come first.
void Merger::MergeTerm(Bytes term, const Use* use, const Use* last) {
  const auto is_gone = [&] { return use < last && documents_[use->document].is_gone(); };
  while (is_gone()) {
    if (!LoadBlock(term, documents_[use->document].number)) RefuseDamagedWords();
    const size_t before = postings_.size();
    const auto goes = [&](const Posting& posting) {
      const Use* const start = use;
      while (is_gone() && documents_[use->document].number == posting.document) use++;
      return use > start;
    };
    postings_.erase(std::remove_if(postings_.begin(), postings_.end(), goes), postings_.end());
    if (postings_.size() == before) RefuseDamagedWords();
    StoreBlocks(term);
  }
  if (use == last) return;

  LoadBlock(term, kLastDocument);
  // The postings point into this buffer, so it must not move.
  occurrences_.Truncate();
  occurrences_.Reserve(6 * static_cast<size_t>(last - use) + 10);
  while (use < last) {
    const uint32_t document = use->document;
    const size_t start = occurrences_.size();
    Posting posting{documents_[document].number, lengths_[document], 0, {}};
    if (!postings_.empty() && postings_.back().document >= posting.document) RefuseDamagedWords();
    for (uint32_t before = 0; use < last && use->document == document; use++, posting.count++) {
      coder_.Put(use->place, std::exchange(before, use->place.position),
                 use + 1 < last && use[1].document == document, occurrences_);
    }
    posting.occurrences = occurrences_.bytes().substr(start);
    postings_.push_back(posting);
  }
  StoreBlocks(term);
}

}  // namespace lmview
