// Text by the tables of Unicode 6.1, which are compiled in. Their results may be stored, so they
// must not follow the version of Node.
#ifndef LMVIEW_EXPR_COMPUTE_UNICODE_H_
#define LMVIEW_EXPR_COMPUTE_UNICODE_H_

#include "base/bytes.h"

namespace lmview {

// Folds each character as SQLite FTS5's `unicode61 remove_diacritics 2` does: simple case folding,
// and Latin letters lose their accents. The combining forms of those accents are dropped wherever
// they stand. All else stays, separators too. Gives its input, or bytes in `out`.
Bytes FoldText(Bytes canonical, Buffer& out);

}  // namespace lmview

#endif
