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
    case Op::kNamed:
      return 8;
    case Op::kSomeMessage:
    case Op::kSomeEntry:
    case Op::kAtKey:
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
  Part part{&node, 0, 0, 0, false, {}};
  const Node* const end = program_.After(node);
  if (!IsLogic(node.op)) {
    for (const Node* each = &node; each < end; each++) part.cost += CostOf(*each);
    part.can_fault = node.op == Op::kRead ? program_.layout->CanFault(node.field)
                                          : program_.content == Content::kMessage;
    return part;
  }
  part.cost = CostOf(node);
  for (const Node* child = &node + 1; child < end; child = program_.After(*child)) {
    if (IsLeftOut(*child)) continue;
    const Part& added = part.parts.emplace_back(PartFor(*child));
    part.cost += added.cost;
    part.can_fault |= added.can_fault;
  }
  // A constant keeps its place too: ahead of the others, it would leave a malformed record unread.
  part.can_fault |= part.parts.empty();
  return part;
}

// `drops_rows` says that a row which fails this part is left out of the query.
void Filter::Reorder(Part& part, bool drops_rows) {
  drops_rows &= part.node->op == Op::kAll;
  const auto cost_per_decision = [is_any = part.node->op == Op::kAny](const Part& each) {
    // One that has seen no rows is taken to pass half.
    const float passes = (each.passed + 1) / (each.seen + 2);
    return each.cost / (is_any ? passes : 1 - passes);
  };
  // Where skipping a part can lead to a match, none moves past one that can fault.
  const auto is_fixed = [drops_rows](const Part& each) { return each.can_fault && !drops_rows; };
  for (auto first = part.parts.begin(); first != part.parts.end();) {
    const auto last = std::find_if(first, part.parts.end(), is_fixed);
    std::sort(first, last, [&](const Part& a, const Part& b) {
      return cost_per_decision(a) < cost_per_decision(b);
    });
    first = last + (last != part.parts.end());
  }
  for (Part& each : part.parts) {
    Reorder(each, drops_rows);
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

// For a single row, in the written order.
bool Filter::Holds(const Node& node, ColumnBatch& batch, size_t row, bool drops_rows) {
  if (node.op == Op::kNot) return !Holds((&node)[1], batch, row, false);
  if (!IsLogic(node.op)) {
    Selection& one = Spare(0);
    one.SetOne(row);
    batch.Select(node, one);
    return !one.empty();
  }
  const bool decisive = node.op == Op::kAny;
  drops_rows &= !decisive;
  std::optional<ValueFault> first_fault;
  for (const Node* child = &node + 1; child < program_.After(node);
       child = program_.After(*child)) {
    try {
      if (!IsLeftOut(*child) && Holds(*child, batch, row, drops_rows) == decisive) return decisive;
    } catch (const ValueFault& fault) {
      // It does not count if another part decides, as it would not have in another order.
      if (!drops_rows && !fault.is_out_of_range) throw;
      if (!first_fault) first_fault = fault;
    }
  }
  if (first_fault) throw *first_fault;
  return !decisive;
}

void Filter::Apply(const Node& condition, ColumnBatch& batch, Selection& rows) {
  if (rows.size() <= 1)
    return rows.KeepFirst(!rows.empty() && Holds(condition, batch, rows[0], use_ == kDropsRows));
  if (!root_.node) root_ = PartFor(condition), batches_ = 0;
  if (batches_ < 4 || batches_ % kBatchesBetweenReorders == 0) Reorder(root_, use_ == kDropsRows);
  batches_++;
  Narrow(root_, batch, rows, 0);
}

}  // namespace lmview
