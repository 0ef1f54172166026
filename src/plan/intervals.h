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

Intervals Intersect(const Intervals& first, const Intervals& second);

// A query's condition, or a branch of it.
struct Restriction {
  const Node* node;    // Null if there is none.
  size_t list_choice;  // Of several parts that each want an item of a list, the one to go by.
};

// Nothing, if a match can have any value.
std::optional<Constraint> ConstraintOn(const Program& query, Restriction condition,
                                       const Program& index, uint32_t field);

// Whether an index has this field's text without its case.
bool FoldsCase(const Program& index, uint32_t field);
// A value as such an index has it. Text must be canonical.
Bytes FoldedKey(const Program& index, Domain domain, Bytes value, Buffer& out);

// The number of conditions that must all hold.
size_t CountConjuncts(const Program& query);

bool IsSamePath(const Program& query, uint32_t column, const Program& index, uint32_t field);

}  // namespace lmview

#endif
