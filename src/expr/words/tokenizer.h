// Cuts text into words, as SQLite FTS5's `unicode61 remove_diacritics 2` does, except that each
// letter of a script without spaces is a word. Indexes store its words, so they must never change.
#ifndef LMVIEW_EXPR_WORDS_TOKENIZER_H_
#define LMVIEW_EXPR_WORDS_TOKENIZER_H_

#include <utility>

#include "expr/compute/unicode.h"
#include "expr/text.h"

namespace lmview {

struct Token {
  size_t start;  // These two are in the text.
  size_t end;
  // Whether it and the word before are neighbours in a script without spaces.
  bool continues_run;
};

// Appends each word of UTF-8 that may be broken, folded and with a space after it. Calls `visit`
// with its token each time.
template <typename Visit>
LMVIEW_INLINE void Tokenize(Bytes text, Buffer& out, Visit visit) {
  CharacterClassifier classes;
  size_t start = SIZE_MAX;  // Of the word in hand.
  bool in_run = false;
  const auto end_word = [&](size_t end) {
    if (start == SIZE_MAX) return;
    out.Put(' ');
    visit(Token{std::exchange(start, SIZE_MAX), end, false});
  };
  for (size_t at = 0; at < text.size();) {
    const size_t here = at;
    const unsigned byte = static_cast<unsigned char>(text[at]);
    if (byte < 0x80) {
      const bool is_letter = (byte | 0x20) - 'a' < 26 || byte - '0' < 10;
      if (is_letter) start = std::min(start, at), out.Put(static_cast<char>(byte | 0x20));
      if (!is_letter) end_word(at);
      in_run = false;
      at++;
      continue;
    }
    const uint32_t point = TakeCharacter(text, at, false);
    const CharacterClass kind = classes.Of(point);
    if (kind == CharacterClass::kAccent) continue;
    if (kind != CharacterClass::kLetter) end_word(here);
    if (kind == CharacterClass::kLetter) start = std::min(start, here), PutFolded(point, out);
    if (kind == CharacterClass::kUnspaced) {
      PutFolded(point, out);
      out.Put(' ');
      visit(Token{here, at, in_run});
    }
    if (kind != CharacterClass::kUnspacedMark) in_run = kind == CharacterClass::kUnspaced;
  }
  end_word(text.size());
}

// Calls `visit` with each of the words that Tokenize has appended. An empty one stands between two
// texts.
template <typename Visit>
LMVIEW_INLINE void VisitWords(Bytes words, Visit visit) {
  for (size_t start = 0, at = 0; at < words.size(); at++) {
    if (words[at] == ' ') visit(Bytes(words.data() + start, at - start)), start = at + 1;
  }
}

}  // namespace lmview

#endif
