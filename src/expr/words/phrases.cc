#include "expr/words/phrases.h"

#include "base/errors.h"
#include "expr/search.h"
#include "expr/words/tokenizer.h"

namespace lmview {
namespace {

constexpr size_t kMaxWords = 1000;

// Keyboards make the curly ones by themselves.
bool IsQuote(uint32_t point) {
  return point == '"' || point - 0x201C < 3 || point == 0xAB || point == 0xBB || point == 0xFF02;
}

bool IsSpace(uint32_t point) {
  return point <= ' ' || point == 0xA0 || point - 0x2000 < 11 || point == 0x3000;
}

// Where a token ends for a reader. The tokenizer cuts a word at most marks, such as Hindi's vowels.
size_t EndOfMarks(Bytes text, const Token& token) {
  size_t end = token.end;
  for (size_t next = end; next < text.size() && IsMark(TakeCharacter(text, next, false));)
    end = next;
  return end;
}

class PhraseParser {
 public:
  explicit PhraseParser(Bytes typed) : typed_(typed) {}

  std::vector<Phrase> Parse() {
    for (bool after_space = true; at_ < typed_.size();) {
      const bool excludes = after_space && typed_[at_] == '-';
      size_t next = at_ += excludes;
      const uint32_t first = next < typed_.size() ? TakeCharacter(typed_, next, false) : ' ';
      after_space = IsSpace(first);
      if (after_space || IsQuote(first)) at_ = next;
      if (after_space) continue;
      Add(IsQuote(first) ? TakeQuoted() : TakeUnquoted(), IsQuote(first) || excludes, excludes);
    }
    return std::move(phrases_);
  }

 private:
  // Gives the text up to a character, and leaves `next` after that.
  template <typename IsEnd>
  Bytes TakeUntil(size_t& next, IsEnd is_end) {
    const size_t start = next = at_;
    while (at_ < typed_.size() && !is_end(TakeCharacter(typed_, next, false))) at_ = next;
    return typed_.substr(start, at_ - start);
  }

  Bytes TakeUnquoted() {
    size_t next;
    return TakeUntil(next, [](uint32_t point) { return IsSpace(point) || IsQuote(point); });
  }

  // A quote that is not closed goes to the end.
  Bytes TakeQuoted() {
    size_t next;
    const Bytes quoted = TakeUntil(next, IsQuote);
    return at_ = next, quoted;
  }

  void Add(Bytes text, bool is_one_phrase, bool excludes) {
    const size_t before = phrases_.size();
    size_t after_marks = SIZE_MAX;  // Only if the token before has some.
    Tokenize(text, word_, [&](const Token& token) {
      if (++words_ > kMaxWords) Refuse("ERR_QUERY_LIMIT", "A search can have at most 1,000 words.");
      const bool continues = is_one_phrase || token.continues_run || token.start == after_marks;
      if (phrases_.size() == before || !continues) phrases_.emplace_back().is_excluded = excludes;
      const size_t end = EndOfMarks(text, token);
      after_marks = end > token.end ? end : SIZE_MAX;
      phrases_.back().words.append(word_.bytes());
      phrases_.back().size++;
      word_.Truncate();
    });
  }

  const Bytes typed_;
  size_t at_ = 0;
  size_t words_ = 0;
  Buffer word_;
  std::vector<Phrase> phrases_;
};

}  // namespace

size_t Phrase::FindIn(Bytes text, size_t from) const {
  const Bytes needle = Bytes(words).substr(0, words.size() - ends_in_prefix);
  for (const Bytes start = needle.substr(0, search::kMaxShortNeedle);; from++) {
    const size_t found = from < text.size() ? Find(text.substr(from), start) : Bytes::npos;
    if (found == Bytes::npos) return found;
    from += found;
    if ((from == 0 || text[from - 1] == ' ') && StartsWith(text.substr(from), needle)) return from;
  }
}

size_t Phrase::CountIn(Bytes text) const {
  size_t count = 0;
  for (size_t at = 0; (at = FindIn(text, at)) != Bytes::npos; at++) count++;
  return count;
}

std::vector<Phrase> ParsePhrases(Bytes typed, bool ends_in_prefix) {
  std::vector<Phrase> phrases = PhraseParser(typed).Parse();
  if (!phrases.empty()) phrases.back().ends_in_prefix = ends_in_prefix;
  return phrases;
}

std::vector<size_t> FindHighlights(Bytes canonical, const std::vector<Phrase>& phrases) {
  Buffer words;
  std::vector<Token> tokens;
  std::vector<size_t> starts{0};  // Of each word.
  Tokenize(canonical, words, [&](const Token& token) {
    tokens.push_back(token);
    starts.push_back(words.size());
  });
  // For each word, the most words of a match that starts with it.
  std::vector<size_t> sizes(tokens.size());
  for (const Phrase& phrase : phrases) {
    for (size_t at = 0;
         !phrase.is_excluded && (at = phrase.FindIn(words.bytes(), at)) != Bytes::npos; at++) {
      size_t& size = sizes[std::lower_bound(starts.begin(), starts.end(), at) - starts.begin()];
      size = std::max(size, phrase.size);
    }
  }
  std::vector<size_t> offsets;
  size_t at = 0, units = 0;
  const auto add_offset = [&](size_t end) {
    for (; at < end; at++) {
      const auto byte = static_cast<unsigned char>(canonical[at]);
      units += ((byte & 0xC0) != 0x80) + (byte >= 0xF0);
    }
    offsets.push_back(units);
  };
  for (size_t word = 0; word < tokens.size(); word++) {
    if (sizes[word] == 0) continue;
    add_offset(tokens[word].start);
    for (size_t end = word + sizes[word]; word + 1 < end; end = std::max(end, word + sizes[word]))
      word++;
    add_offset(EndOfMarks(canonical, tokens[word]));
  }
  return offsets;
}

}  // namespace lmview
