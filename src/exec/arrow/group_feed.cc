#include "exec/arrow/group_feed.h"

#include "exec/record_fault.h"

namespace lmview {

GroupFeed::GroupFeed(const Program& program, Bytes result)
    : result_(result), in_(result_), count_column_(program.groups.size()) {
  for (const uint32_t key : program.groups) domains_.push_back(program.columns[key].domain);
  domains_.push_back(Domain::kDouble);
  for (const MeasureColumn& each : program.measures)
    domains_.push_back(DomainOf(each.measure, program.columns[each.column].domain));
  columns_.resize(domains_.size());
}

void GroupFeed::ReadGroup() {
  for (size_t i = 0; i < columns_.size(); i++) {
    Value& value = columns_[i].emplace_back();
    value.is_set = i == count_column_ || in_.Take<uint8_t>() != 0;
    if (!value.is_set) continue;
    IsNumeric(domains_[i]) ? void(value.bits = in_.Take<uint64_t>())
                           : void(value.bytes = in_.TakeSized());
  }
  if (!in_.ok()) RefuseCall("list of groups");
}

bool GroupFeed::Step(BatchBuilder& builder) {
  for (Values& column : columns_) column.clear();
  const size_t stop = in_.rest().size() - std::min(in_.rest().size(), BatchBuilder::kBytesPerStep);
  size_t rows = 0;
  for (; rows < kMaxRecords && in_.rest().size() > stop; rows++) ReadGroup();
  try {
    builder.Append(rows, [this](uint32_t input) -> const Values& {
      Require(input < columns_.size());
      return columns_[input];
    });
  } catch (const ValueFault& fault) {
    throw FaultIn({}, fault);
  }
  return !in_.rest().empty();
}

}  // namespace lmview
