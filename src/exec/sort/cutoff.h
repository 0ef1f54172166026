// The first sort value of the last row that a top N has kept. A row whose own comes later cannot be
// among the N, and is dropped before anything else is read from it.
#ifndef LMVIEW_EXEC_SORT_CUTOFF_H_
#define LMVIEW_EXEC_SORT_CUTOFF_H_

#include <string>

#include "exec/column_batch.h"
#include "expr/code_set.h"

namespace lmview {

class Cutoff {
 public:
  // The program has a sort. `backward` turns it round.
  Cutoff(const Program& program, bool backward)
      : column_(program.sorts[0].column),
        domain_(program.columns[column_].domain),
        descends_(program.sorts[0].descending != backward) {}

  // Takes that row's key, from MakeSortKey.
  void Set(Bytes sort_key);
  // Narrows the batch's selection. Throws ValueFault.
  void Narrow(ColumnBatch& batch, bool keeps_ties);

 private:
  bool Passes(const Value& canonical) const {
    const int order = CompareValues(domain_, canonical, value_);
    return order == 0 ? keeps_ties_ : (order > 0) == descends_;
  }
  const CodeSet& PassingCodes(const Dictionary& dictionary);

  const uint32_t column_;
  const Domain domain_;
  const bool descends_;
  Value value_{};
  Buffer bytes_;
  Buffer canonical_;
  bool keeps_ties_ = true;
  uint64_t dictionary_id_ = 0;
  CodeSet passing_;  // In that dictionary.
};

}  // namespace lmview

#endif
