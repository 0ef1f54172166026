// Compares a word index with its records.
#ifndef LMVIEW_INDEX_WORDS_VERIFY_H_
#define LMVIEW_INDEX_WORDS_VERIFY_H_

#include "index/words/documents.h"

namespace lmview {

// It counts the documents that differ. Wrong totals count as one extra.
Differences VerifyWords(Txn& txn, const ScanRange& records, Index& index, WordExtractor& extractor,
                        const Interrupted& interrupted);

}  // namespace lmview

#endif
