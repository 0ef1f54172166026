// The matches of a search that no index serves.
#ifndef LMVIEW_EXEC_SEARCH_SEARCH_SCAN_H_
#define LMVIEW_EXEC_SEARCH_SEARCH_SCAN_H_

#include "exec/source.h"

namespace lmview {

// A score depends on all of the database's records. So with `needs_scores` it reads those before it
// gives a row, whatever the range. It keeps the range and the search.
std::unique_ptr<Source> NewSearchScan(const ScanRange& range, const Search& search,
                                      bool needs_scores);

}  // namespace lmview

#endif
