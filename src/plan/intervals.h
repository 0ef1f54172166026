// What a query's condition says of one field of an index.
#ifndef LMVIEW_PLAN_INTERVALS_H_
#define LMVIEW_PLAN_INTERVALS_H_

#include <optional>
#include <string>

#include "expr/program.h"

namespace lmview {

// The sort keys from `low` on, and before `high`.
struct Interval {
  std::string low;
  std::string high;
  bool is_point;  // Whether `low` is one value, and it holds no other.
};

// Sorted, and apart.
using Intervals = std::vector<Interval>;

// The first bytes past all that start with these.
std::string Successor(Bytes bytes);

struct Constraint {
  Intervals intervals;  // A match has a value within these.
  size_t covered;       // How many of the conditions that must all hold mean just that.
};

// Nothing, if a match can have any value.
std::optional<Constraint> ConstraintOn(const Program& query, const Program& index, uint32_t field);

// The number of conditions that must all hold.
size_t CountConjuncts(const Program& query);

bool IsSamePath(const Program& query, uint32_t column, const Program& index, uint32_t field);

}  // namespace lmview

#endif
