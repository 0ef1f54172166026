// Finds the groups of a batch's rows, by their codes where it can.
#ifndef LMVIEW_EXEC_GROUP_GROUP_FINDER_H_
#define LMVIEW_EXEC_GROUP_GROUP_FINDER_H_

#include "exec/column_batch.h"
#include "exec/group/code_cache.h"

namespace lmview {

class GroupFinder {
 public:
  explicit GroupFinder(MemoryAccount& memory);
  ~GroupFinder();

  GroupTable& table() { return table_; }
  const GroupTable& table() const { return table_; }

  // As GroupTable::Assign. The batch must have read the columns, which are the same in each call.
  void Assign(ColumnBatch& batch, const std::vector<uint32_t>& columns, uint32_t* groups);

 private:
  struct Parts;

  bool AssignByRuns(const Vector& values, const Selection& rows, uint32_t* groups);
  bool AssignByParts(ColumnBatch& batch, const std::vector<uint32_t>& columns, uint32_t* groups);
  // For some of the selected rows.
  void AssignByValue(ColumnBatch& batch, const std::vector<uint32_t>& columns,
                     const Selection& rows, uint32_t* groups);

  GroupTable table_;
  CodeCache cache_;
  std::unique_ptr<Parts> parts_;
  bool has_too_many_parts_ = false;
  std::vector<Vector> decoded_;
  std::vector<const Vector*> values_;
};

}  // namespace lmview

#endif
