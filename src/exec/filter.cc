#include "exec/filter.h"

namespace lmview {
namespace {

// It reorders after each of the first batches, and then once in so many.
constexpr unsigned kBatchesBetweenReorders = 16;

bool IsLogic(Op op) { return op == Op::kAll || op == Op::kAny || op == Op::kNot; }

// Relative to reading one field and comparing a number.
float CostOf(const Node& node) {
  const float forming = node.form == TextForm::kStored ? 0 : 4;
  switch (node.op) {
    case Op::kRead:
      return 1;
    case Op::kWithin:
    case Op::kSomeValue:
      return 8;
    case Op::kSomeMessage:
    case Op::kSomeEntry:
      return 24;
    case Op::kText:
      return forming + (node.relation == Relation::kContains ? 4 : 1);
    case Op::kInNumbers:
    case Op::kInTexts:
      return forming + 2;
    default:
      return 0.1f;
  }
}

}  // namespace

Filter::Part Filter::PartFor(const Node& node) const {
  Part part{&node, 0, 0, 0, {}};
  const Node* const end = program_.After(node);
  if (!IsLogic(node.op)) {
    for (const Node* each = &node; each < end; each++) part.cost += CostOf(*each);
    return part;
  }
  part.cost = CostOf(node);
  for (const Node* child = &node + 1; child < end; child = program_.After(*child)) {
    part.cost += part.parts.emplace_back(PartFor(*child)).cost;
  }
  return part;
}

void Filter::Reorder(Part& part) {
  const auto cost_per_decision = [is_any = part.node->op == Op::kAny](const Part& each) {
    // One that has seen no rows is taken to pass half.
    const float passes = (each.passed + 1) / (each.seen + 2);
    return each.cost / (is_any ? passes : 1 - passes);
  };
  std::sort(part.parts.begin(), part.parts.end(), [&](const Part& a, const Part& b) {
    return cost_per_decision(a) < cost_per_decision(b);
  });
  for (Part& each : part.parts) {
    Reorder(each);
    each.seen *= 0.75f;
    each.passed *= 0.75f;
  }
}

Selection& Filter::Spare(size_t depth) {
  while (spare_.size() <= depth) spare_.push_back(std::make_unique<Selection>());
  return *spare_[depth];
}

// `depth` is the first spare selection that is free.
void Filter::Narrow(Part& part, ColumnBatch& batch, Selection& rows, size_t depth) {
  const size_t before = rows.size();
  if (before == 0) return;
  if (part.node->op == Op::kAll) {
    for (Part& each : part.parts) Narrow(each, batch, rows, depth);
  } else if (part.node->op == Op::kNot) {
    Selection& passing = Spare(depth) = rows;
    Narrow(part.parts[0], batch, passing, depth + 1);
    rows.Remove(passing);
  } else if (part.node->op == Op::kAny) {
    Selection& failing = Spare(depth) = rows;
    for (Part& each : part.parts) {
      if (failing.empty()) break;
      Selection& passing = Spare(depth + 1) = failing;
      Narrow(each, batch, passing, depth + 2);
      if (!passing.empty()) failing.Remove(passing);
    }
    rows.Remove(failing);
  } else {
    batch.Select(*part.node, rows);
  }
  part.seen += static_cast<float>(before);
  part.passed += static_cast<float>(rows.size());
}

bool Filter::Holds(const Node& node, ColumnBatch& batch, size_t row) {
  if (node.op == Op::kNot) return !Holds((&node)[1], batch, row);
  if (!IsLogic(node.op)) {
    Selection& one = Spare(0);
    one.SetOne(row);
    batch.Select(node, one);
    return !one.empty();
  }
  const bool decisive = node.op == Op::kAny;
  for (const Node* child = &node + 1; child < program_.After(node);
       child = program_.After(*child)) {
    if (Holds(*child, batch, row) == decisive) return decisive;
  }
  return !decisive;
}

void Filter::Apply(ColumnBatch& batch) {
  Selection& rows = batch.selection();
  if (rows.size() <= 1)
    return rows.KeepFirst(!rows.empty() && Holds(*program_.where(), batch, rows[0]));
  if (!root_.node) root_ = PartFor(*program_.where()), batches_ = 0;
  if (batches_ < 4 || batches_ % kBatchesBetweenReorders == 0) Reorder(root_);
  batches_++;
  Narrow(root_, batch, rows, 0);
}

}  // namespace lmview
