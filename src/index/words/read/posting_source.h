// A search's matches, from a word index.
#ifndef LMVIEW_INDEX_WORDS_READ_POSTING_SOURCE_H_
#define LMVIEW_INDEX_WORDS_READ_POSTING_SOURCE_H_

#include "index/index.h"

namespace lmview {

// Null unless the index has all of the search's fields.
std::unique_ptr<Source> OfferPostings(Txn& txn, const ScanRange& range, const Index& index,
                                      const Program& query, const PlanRequest& request);

}  // namespace lmview

#endif
