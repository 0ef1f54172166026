// What a person has typed into a search box, as phrases. Every text is valid.
#ifndef LMVIEW_EXPR_WORDS_PHRASES_H_
#define LMVIEW_EXPR_WORDS_PHRASES_H_

#include <string>
#include <vector>

#include "base/bytes.h"

namespace lmview {

// One word, or several that must follow one another.
struct Phrase {
  // Where it next starts among words that Tokenize has appended, from `from` on. It may be npos.
  size_t FindIn(Bytes text, size_t from) const;
  size_t CountIn(Bytes text) const;

  std::string words;  // With a space after each.
  size_t size = 0;
  bool is_excluded = false;
  bool ends_in_prefix = false;
};

// Quotes make a phrase, and so does a run in a script without spaces. A minus before a word or a
// quote excludes all up to the next space, or the quote's end. Throws ERR_QUERY_LIMIT.
std::vector<Phrase> ParsePhrases(Bytes typed, bool ends_in_prefix);

// Where the phrases that are not excluded lie in a text, as offsets in UTF-16. Each start is
// followed by its end. Those that overlap are one.
std::vector<size_t> FindHighlights(Bytes canonical, const std::vector<Phrase>& phrases);

}  // namespace lmview

#endif
