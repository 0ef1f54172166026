#include "format/protobuf/prefilter.h"

namespace lmview {

bool Prefilter::Needles::Add(Bytes needle) {
  if (needle.empty() || count == items.size()) return false;
  items[count++] = needle.substr(0, search::kLanes);
  return true;
}

// Longer needles are rarer, and fewer are quicker.
size_t Prefilter::Needles::Worth() const {
  size_t shortest = search::kLanes;
  for (size_t i = 0; i < count; i++) shortest = std::min(shortest, items[i].size());
  return count == 0 ? 0 : shortest * items.size() / count;
}

Prefilter::Needles Prefilter::NeedlesOf(const Program& program, uint32_t index) {
  const Node& node = program.nodes[index];
  Needles found;
  switch (node.op) {
    case Op::kAll:
    case Op::kAny:
      for (uint32_t child = index + 1; child < node.end; child = program.nodes[child].end) {
        const Needles next = NeedlesOf(program, child);
        if (node.op == Op::kAll) {
          if (next.Worth() > found.Worth()) found = next;
          continue;
        }
        if (next.count == 0) return {};
        for (size_t i = 0; i < next.count; i++) {
          if (!found.Add(next.items[i])) return {};
        }
      }
      return found;
    case Op::kRead:
    case Op::kSomeValue:
    case Op::kWithin:
    case Op::kSomeMessage:
    case Op::kSomeEntry: {
      // Neither a default nor a Timestamp's twelve bytes are in the record.
      const Field& field = program.fields[node.field];
      const bool stored = field.fallback.bytes.empty() && field.box != Box::kTimestamp;
      return stored ? NeedlesOf(program, index + 1) : found;
    }
    case Op::kText: {
      const bool literal =
          node.relation == Relation::kEqual || node.relation >= Relation::kStartsWith;
      if (literal && node.form == TextForm::kStored) found.Add(node.operand);
      return found;
    }
    case Op::kInTexts:
      for (size_t i = 0; i < node.count; i++) {
        if (node.form != TextForm::kStored || !found.Add(node.TextAt(i))) return {};
      }
      return found;
    default:
      return found;
  }
}

Prefilter::Prefilter(const Program& program) {
  if (program.content == Content::kMessage && program.condition != Program::kNoCondition) {
    needles_ = NeedlesOf(program, program.condition);
  }
}

}  // namespace lmview
