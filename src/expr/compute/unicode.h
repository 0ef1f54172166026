// Text by tables of Unicode that are compiled in. Their results may be stored, so they
// must not follow the version of Node.
#ifndef LMVIEW_EXPR_COMPUTE_UNICODE_H_
#define LMVIEW_EXPR_COMPUTE_UNICODE_H_

#include "base/bytes.h"

namespace lmview {

// Folds each character as SQLite FTS5's `unicode61 remove_diacritics 2` does: simple case folding,
// and Latin letters lose their accents. The combining forms of those accents are dropped wherever
// they stand. All else stays, separators too. Gives its input, or bytes in `out`.
Bytes FoldText(Bytes canonical, Buffer& out);
// The same for one character that is no ASCII.
void PutFolded(uint32_t point, Buffer& out);

// Unicode 17's simple case folding, which leaves accents alone. It gives as FoldText does.
Bytes FoldKeyCase(Bytes canonical, Buffer& out);

// Whether a reader takes it for a part of the letter before, as a vowel sign or a soft hyphen.
bool IsMark(uint32_t point);

enum class CharacterClass : uint8_t {
  kSeparator,
  kLetter,        // Or a digit.
  kAccent,        // It goes on with a word, but starts none.
  kUnspaced,      // A letter of a script that has no spaces between its words.
  kUnspacedMark,  // No letter, but no break in such a script either.
};

// Text mostly stays within one run of the table, so this remembers the last.
class CharacterClassifier {
 public:
  CharacterClass Of(uint32_t point) { return point - first_ < size_ ? class_ : Find(point); }

 private:
  CharacterClass Find(uint32_t point);

  uint32_t first_ = 0;
  uint32_t size_ = 0;
  CharacterClass class_{};
};

}  // namespace lmview

#endif
