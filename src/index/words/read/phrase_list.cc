#include "index/words/read/phrase_list.h"

#include "expr/words/tokenizer.h"

namespace lmview {
namespace {

// Calls `visit` with each block of a word until it gives false. A prefix has the blocks of all the
// words that start with it.
template <typename Visit>
void VisitBlocks(SearchedIndex& index, Bytes word, bool is_prefix, Visit visit) {
  Row entry;
  for (bool found = index.cursor.SeekIn(index.txn, index.postings, index.reading, word, entry);
       found; found = index.cursor.Move(MDB_NEXT, entry)) {
    const Bytes key = BytesOf(entry.key);
    const bool is_own =
        StartsWith(key, word) && (is_prefix || key.size() == word.size() || key[word.size()] == 0);
    if (!is_own || !visit(PostingBlock(BytesOf(entry.value)))) return;
  }
}

// One word of a phrase.
struct Slot {
  Slot(SearchedIndex& index, Bytes word, bool is_prefix, uint32_t place) : offset(place) {
    VisitBlocks(index, word, is_prefix, [this](const PostingBlock& block) {
      return size += blocks.emplace_back(block).size(), true;
    });
  }

  uint32_t offset;  // Within the phrase.
  uint64_t size = 0;
  std::vector<PostingBlock> blocks;
};

// Where a phrase may start.
struct Candidate {
  uint64_t document;
  uint32_t position;
  uint32_t length;
  uint8_t field;  // Its place among the search's.
  bool is_confirmed;
};

// A radix sort, which keeps the order of those with the same document.
void SortByDocument(std::vector<Candidate>& candidates) {
  const auto before = [](const Candidate& a, const Candidate& b) {
    return a.document < b.document;
  };
  if (std::is_sorted(candidates.begin(), candidates.end(), before)) return;
  constexpr int kBits = 10;
  if (candidates.size() < 1 << (kBits - 2))
    return std::stable_sort(candidates.begin(), candidates.end(), before);
  const uint64_t last = std::max_element(candidates.begin(), candidates.end(), before)->document;
  std::vector<Candidate> sorted(candidates.size());
  for (int shift = 0; last >> shift; shift += kBits) {
    const auto digit = [shift](const Candidate& each) {
      return each.document >> shift & ((1 << kBits) - 1);
    };
    size_t starts[(1 << kBits) + 1] = {};
    for (const Candidate& each : candidates) starts[digit(each) + 1]++;
    for (size_t i = 0; i < 1 << kBits; i++) starts[i + 1] += starts[i];
    for (const Candidate& each : candidates) sorted[starts[digit(each)]++] = each;
    candidates.swap(sorted);
  }
}

std::vector<Candidate> CandidatesOf(const SearchedIndex& index, const Slot& slot) {
  std::vector<Candidate> candidates;
  candidates.reserve(slot.size + slot.size / 4);
  for (const PostingBlock& block : slot.blocks) {
    block.VisitPostings([&](const Posting& posting) {
      index.coder.VisitAll(posting.occurrences, [&](Occurrence at) {
        if (at.field >= index.places.size()) RefuseDamagedWords();
        const uint8_t field = index.places[at.field];
        if (field != PhraseCounter::kNotSearched && at.position >= slot.offset)
          candidates.push_back(
              {posting.document, at.position - slot.offset, posting.length, field, false});
      });
    });
  }
  SortByDocument(candidates);
  return candidates;
}

// Keeps the candidates that have this word in its place. They are in the order of their positions
// within each document. A block that has none of their documents is not decoded.
void Confirm(const SearchedIndex& index, const Slot& slot, std::vector<Candidate>& candidates) {
  const auto end = candidates.end();
  for (const PostingBlock& block : slot.blocks) {
    auto next = std::partition_point(candidates.begin(), end, [&](const Candidate& each) {
      return each.document < block.first();
    });
    if (next == end || next->document > block.last()) continue;
    block.VisitPostings([&](const Posting& posting) {
      const auto is_before = [&](const Candidate& each) {
        return each.document < posting.document;
      };
      if (end - next > 16 && is_before(next[16])) next = std::partition_point(next, end, is_before);
      while (next != end && is_before(*next)) ++next;
      if (next == end || next->document != posting.document) return;
      index.coder.VisitAll(posting.occurrences, [&](Occurrence at) {
        for (; next != end && next->document == posting.document &&
               next->position + slot.offset <= at.position;
             ++next)
          next->is_confirmed |= next->position + slot.offset == at.position;
      });
    });
  }
  size_t kept = 0;
  for (Candidate& each : candidates) {
    if (std::exchange(each.is_confirmed, false)) candidates[kept++] = each;
  }
  candidates.resize(kept);
}

std::vector<Hit> HitsOf(SearchedIndex& index, std::vector<Slot>& slots, bool ends_in_prefix) {
  // The rarest first. A prefix cannot lead, since its words' positions come in no order.
  std::sort(slots.begin(), slots.end() - ends_in_prefix,
            [](const Slot& a, const Slot& b) { return a.size < b.size; });
  std::vector<Candidate> candidates = CandidatesOf(index, slots[0]);
  for (size_t i = 1; i < slots.size() && !candidates.empty(); i++)
    Confirm(index, slots[i], candidates);
  std::vector<Hit> hits;
  hits.reserve(candidates.size());
  for (auto next = candidates.begin(); next != candidates.end();) {
    Hit hit{next->document, 0, next->length};
    uint32_t counts[kMaxWordFields] = {};
    for (; next != candidates.end() && next->document == hit.document; ++next)
      counts[next->field]++;
    hit.frequency = Weigh(index.search.weights, counts);
    if (!index.searches_all_fields()) {
      const DocumentReader::Document document = index.documents.Find(hit.document);
      for (size_t field = 0; field < index.places.size(); field++) {
        if (index.places[field] == PhraseCounter::kNotSearched)
          hit.length -= document.lengths[field];
      }
    }
    hits.push_back(hit);
  }
  return hits;
}

}  // namespace

bool SearchedIndex::HasMorePostings(size_t than) {
  size_t count = 0;
  for (const Phrase& phrase : search.phrases) {
    size_t left = phrase.size;
    VisitWords(phrase.words, [&](Bytes word) {
      if (count > than) return;
      VisitBlocks(*this, word, --left == 0 && phrase.ends_in_prefix,
                  [&](const PostingBlock& block) { return (count += block.size()) <= than; });
    });
  }
  return count > than;
}

SearchedIndex::SearchedIndex(Txn& owner, const Index& index, const Search& wanted,
                             std::vector<uint8_t> field_places)
    : txn(owner.mdb()),
      reading(!owner.writing()),
      search(wanted),
      places(std::move(field_places)),
      coder(places.size()),
      postings(index.trees[kPostingTree].tree()),
      recent(index.trees[kRecentTree].tree()),
      records(index.trees[kNumberTree].size()),
      documents(txn, reading, index.trees[kDocumentTree].tree(), places.size()) {}

PhraseList::PhraseList(SearchedIndex& index, const Phrase& phrase) : index_(&index) {
  std::vector<Slot> slots;
  VisitWords(phrase.words, [&](Bytes word) {
    const bool is_prefix = phrase.ends_in_prefix && slots.size() + 1 == phrase.size;
    slots.emplace_back(index, word, is_prefix, static_cast<uint32_t>(slots.size()));
  });
  if (phrase.size > 1 || phrase.ends_in_prefix || !index.searches_all_fields()) {
    hits_ = HitsOf(index, slots, phrase.ends_in_prefix);
    return;
  }
  size_ = slots[0].size;
  blocks_.reserve(slots[0].blocks.size() + 1);
  for (const PostingBlock& block : slots[0].blocks) {
    if (!blocks_.empty() && blocks_.back().last >= block.first()) RefuseDamagedWords();
    blocks_.push_back({block.last(), block, 0, 0});
  }
}

void PhraseList::Finish(const std::vector<Hit>& recent) {
  const uint64_t last = !hits_.empty()    ? hits_.back().document
                        : blocks_.empty() ? 0
                                          : blocks_.back().last;
  if (!recent.empty() && recent[0].document <= last) RefuseDamagedWords();
  hits_.insert(hits_.end(), recent.begin(), recent.end());
  size_ += hits_.size();
  for (size_t first = 0; first < hits_.size(); first += kBlockPostings) {
    const size_t end = std::min(first + kBlockPostings, hits_.size());
    blocks_.push_back({hits_[end - 1].document, {}, first, end});
  }
}

double PhraseList::Bound(const Bm25& bm25, size_t phrase) {
  Block& block = blocks_[block_];
  if (block.bound >= 0) return block.bound;
  const std::vector<double>& weights = index_->search.weights;
  const double most_weight = *std::max_element(weights.begin(), weights.end());
  double bound = 0;
  const auto weigh_impact = [&](uint64_t count, uint64_t length) {
    bound = std::max(bound, bm25.Part(phrase, most_weight * static_cast<double>(count),
                                      static_cast<double>(length)));
  };
  if (!block.stored || !block.stored->VisitImpacts(weigh_impact)) {
    if (!next_) Decode();
    const Hit* hit = block.stored ? decoded_.data() : &hits_[block.first_hit];
    for (Hit best{0, 0, UINT32_MAX};; hit++) {
      // Most are beaten in both by the best so far, which saves dividing.
      if (hit->frequency > best.frequency || hit->length < best.length) {
        const double part = bm25.Part(phrase, hit->frequency, hit->length);
        if (part > bound) bound = part, best = *hit;
      }
      if (hit->document == block.last) break;
    }
  }
  // A sum in another order may round the other way.
  return block.bound = bound * (1 + 1e-9);
}

void PhraseList::Decode() {
  const Block& block = blocks_[block_];
  if (!block.stored) return void(next_ = &hits_[block.first_hit]);
  const SearchedIndex& index = *index_;
  const std::vector<double>& weights = index.search.weights;
  const bool is_unweighted =
      std::all_of(weights.begin(), weights.end(), [](double each) { return each == 1; });
  decoded_.resize(block.stored->size());
  Hit* out = decoded_.data();
  block.stored->VisitPostings([&](const Posting& posting) {
    *out = {posting.document, static_cast<double>(posting.count), posting.length};
    if (!is_unweighted) {
      uint32_t counts[kMaxWordFields] = {};
      index.coder.VisitAll(posting.occurrences, [&](Occurrence at) {
        if (at.field >= index.places.size()) RefuseDamagedWords();
        counts[index.places[at.field]]++;
      });
      out->frequency = Weigh(weights, counts);
    }
    out++;
  });
  next_ = decoded_.data();
}

}  // namespace lmview
