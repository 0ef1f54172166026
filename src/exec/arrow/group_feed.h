// The groups of an aggregate's result, as rows to export. The inputs are a group's columns, as
// exec/aggregate/groups.h has them.
#ifndef LMVIEW_EXEC_ARROW_GROUP_FEED_H_
#define LMVIEW_EXEC_ARROW_GROUP_FEED_H_

#include <string>

#include "exec/arrow/batch_builder.h"
#include "expr/program.h"

namespace lmview {

class GroupFeed final : public RowFeed {
 public:
  // It copies the groups, which an Aggregator has written for this program after their number.
  GroupFeed(const Program& program, Bytes result);

  bool Step(BatchBuilder& builder) override;

 private:
  void ReadGroup();

  const std::string result_;
  ByteReader in_;
  const size_t count_column_;
  std::vector<Domain> domains_;
  std::vector<Values> columns_;
};

}  // namespace lmview

#endif
