#include "exec/search/record_words.h"

#include <numeric>

#include "expr/json_value.h"
#include "expr/words/bm25.h"
#include "expr/words/tokenizer.h"

namespace lmview {
namespace {

std::vector<uint8_t> InOrder(size_t count) {
  std::vector<uint8_t> places(count);
  std::iota(places.begin(), places.end(), uint8_t{0});
  return places;
}

}  // namespace

Bytes WordExtractor::WordsOf(size_t row) try {
  const Program& program = batch_.program();
  words_.Truncate();
  for (const std::vector<uint32_t>& columns : program.word_fields) {
    const size_t start = words_.size();
    uint32_t head[2] = {};
    words_.Put(uint64_t{0});
    items_.Reset(Domain::kBytes, 0);
    for (const uint32_t column : columns) batch_.ReadItems(column, row, items_);
    for (size_t item = 0; item < items_.size(); item++) {
      const Value text = program.content == Content::kJson ? TextIn(items_[item]) : items_[item];
      const uint32_t before = head[0];
      if (text.is_set) Tokenize(text.bytes, words_, [&head](const Token&) { head[0]++; });
      if (head[0] > before) words_.Put(' ');
    }
    head[1] = static_cast<uint32_t>(words_.size() - start - sizeof head);
    std::memcpy(words_.data() + start, head, sizeof head);
  }
  return words_.bytes();
} catch (const ValueFault& fault) {
  throw FaultIn(batch_.EntryOf(row), fault);
}

void WordExtractor::FreeIfLarge() {
  if (words_.capacity() + items_.HeldBytes() + batch_.HeldBytes() <= 1 << 20) return;
  batch_.FreeBuffers();
  items_ = {};
  words_ = {};
}

PhraseCounter::PhraseCounter(const Search& search, std::vector<uint8_t> places)
    : search_(search),
      places_(std::move(places)),
      has_(search.phrases.size()),
      frequencies_(search.phrases.size()) {}

PhraseCounter::PhraseCounter(const Search& search)
    : PhraseCounter(search, InOrder(search.weights.size())) {}

bool PhraseCounter::Count(Bytes words) {
  Bytes texts[kMaxWordFields];
  ByteReader in(words);
  length_ = 0;
  for (const uint8_t place : places_) {
    const FieldWords field = FieldWords::TakeFrom(in);
    if (place != kNotSearched) texts[place] = field.text, length_ += field.count;
  }
  bool has_any = false, has_all = true, has_excluded = false;
  for (size_t i = 0; i < has_.size(); i++) {
    const Phrase& phrase = search_.phrases[i];
    uint32_t counts[kMaxWordFields], all = 0;
    for (size_t field = 0; field < search_.weights.size(); field++)
      all |= counts[field] = static_cast<uint32_t>(phrase.CountIn(texts[field]));
    has_[i] = all > 0;
    frequencies_[i] = all > 0 ? Weigh(search_.weights, counts) : 0;
    (phrase.is_excluded ? has_excluded : has_any) |= all > 0;
    has_all &= all > 0 || phrase.is_excluded;
  }
  return has_any && (has_all || search_.needs_one) && !has_excluded;
}

}  // namespace lmview
