#include "format/protobuf/evaluator.h"

#include "expr/search.h"

namespace lmview {
namespace {

bool Relates(Bytes text, Relation relation, Bytes operand) {
  const auto lies_at = [&](size_t at) {
    // Most texts differ in their first byte, which saves the call.
    return operand.empty() || (text[at] == operand[0] &&
                               std::memcmp(text.data() + at, operand.data(), operand.size()) == 0);
  };
  switch (relation) {
    case Relation::kEqual:
      return text.size() == operand.size() && lies_at(0);
    case Relation::kLess:
      return text < operand;
    case Relation::kAtMost:
      return text <= operand;
    case Relation::kGreater:
      return text > operand;
    case Relation::kAtLeast:
      return text >= operand;
    case Relation::kStartsWith:
      return text.size() >= operand.size() && lies_at(0);
    case Relation::kEndsWith:
      return text.size() >= operand.size() && lies_at(text.size() - operand.size());
    default:
      return Contains(text, operand);
  }
}

template <typename Item, typename ItemAt>
bool IsInSorted(size_t count, const Item& wanted, ItemAt item_at) {
  if (count == 0) return false;
  size_t low = 0;
  for (; count > 1; count -= count / 2) low += item_at(low + count / 2) <= wanted ? count / 2 : 0;
  return item_at(low) == wanted;
}

}  // namespace

Evaluator::Evaluator(const Program& program)
    : program_(program),
      condition_(program.condition == Program::kNoCondition ? nullptr
                                                            : &program.nodes[program.condition]),
      walks_(!program.fields.empty()),
      unpacks_(program.dictionary && (walks_ || condition_)),
      fields_(program) {}

size_t Evaluator::HeldBytes() const {
  return fields_.HeldBytes() + unpacked_.capacity() + decoded_.capacity() + canonical_.capacity() +
         formed_.capacity() + map_keys_.capacity() + map_entries_.capacity() * sizeof(MapEntry);
}

Bytes Evaluator::Unpacked(Bytes stored) {
  const auto size = DecompressedSize(stored);
  if (!size || !Decompress(stored, *program_.dictionary, unpacked_.Reserve(*size + 1), *size)) {
    throw WireFault{"its compressed block is damaged", MessageIn(stored, 0).begin};
  }
  return {unpacked_.data(), *size};
}

bool Evaluator::MatchesWhole(Bytes stored) {
  if (!condition_) return true;
  if (program_.content == Content::kMessage) return Holds(condition_, record_);
  if (program_.content == Content::kLatin1) stored = CanonicalFromLatin1(stored, decoded_);
  if (program_.content == Content::kUtf16) stored = CanonicalFromUtf16(stored, decoded_);
  return Passes(condition_, {true, 0, stored});
}

bool Evaluator::HoldsCompound(const Node* node, const Frame& frame) {
  if (node->op == Op::kAll || node->op == Op::kAny) {
    const bool decisive = node->op == Op::kAny;
    for (const Node* child = node + 1; child < After(node); child = After(child)) {
      if (Holds(child, frame) == decisive) return decisive;
    }
    return !decisive;
  }
  if (node->op == Op::kNot) return !Holds(node + 1, frame);
  if (node->op == Op::kSomeEntry) return HoldsForSomeEntry(node, frame);
  const Field& field = program_.fields[node->field];
  if (node->op == Op::kWithin) {
    Message inner;
    return fields_.Open(frame, field, inner) && HoldsWithin(node, inner);
  }
  return !fields_.VisitItems(frame, field, [&](const Byte* at) {
    if (node->op == Op::kSomeValue) return !Passes(node + 1, fields_.ItemAt(frame, field, at));
    return !HoldsWithin(node, InnerMessage(frame.message, field.tag, at));
  });
}

bool Evaluator::HoldsWithin(const Node* node, const Message& inner) {
  return Holds(node + 1, fields_.Walk(program_.levels[node->level], inner));
}

// Only the last entry with each key counts, so this sorts them by key first.
bool Evaluator::HoldsForSomeEntry(const Node* node, const Frame& frame) {
  struct Restore {
    ~Restore() {
      evaluator.map_entries_.resize(entries);
      evaluator.map_keys_.Truncate(keys);
    }
    Evaluator& evaluator;
    size_t entries, keys;
  } const before{*this, map_entries_.size(), map_keys_.size()};

  const Field& field = program_.fields[node->field];
  const Field& key_field = program_.fields[node->field + 1];
  fields_.VisitItems(frame, field, [&](const Byte* at) {
    // An entry is no level of nesting.
    const Message outer{frame.message.begin, frame.message.end, frame.message.depth - 1};
    const Message entry = InnerMessage(outer, field.tag, at);
    Value key = fields_.Read(fields_.Walk(program_.levels[node->level], entry), key_field);
    if (key_field.domain == Domain::kUtf8) key.bytes = CanonicalFromUtf8(key.bytes, canonical_);
    const size_t start = map_keys_.size();
    AppendSortKey(key_field.domain, key, map_keys_);
    map_entries_.push_back({start, map_keys_.size(), entry});
    return true;
  });
  const auto key_of = [this](const MapEntry& entry) {
    return map_keys_.bytes().substr(entry.key_start, entry.key_end - entry.key_start);
  };
  const size_t end = map_entries_.size();
  std::sort(map_entries_.begin() + before.entries, map_entries_.end(),
            [&](const MapEntry& a, const MapEntry& b) {
              const int order = key_of(a).compare(key_of(b));
              return order != 0 ? order < 0 : a.key_start < b.key_start;
            });
  for (size_t i = before.entries; i < end; i++) {
    if (i + 1 < end && key_of(map_entries_[i]) == key_of(map_entries_[i + 1])) continue;
    if (HoldsWithin(node, Message(map_entries_[i].message))) return true;
  }
  return false;
}

LMVIEW_INLINE Bytes Evaluator::InForm(const Node& test, Bytes text) {
  if (test.form == TextForm::kStored) return text;
  if (test.domain == Domain::kUtf8) text = CanonicalFromUtf8(text, canonical_);
  if (test.form == TextForm::kCanonical) return text;
  if (test.form == TextForm::kSplitPairs) return SplitPairs(text, formed_);
  return FoldCase(text, program_.folds, program_.fold_count, formed_);
}

bool Evaluator::PassesOther(const Node* test, const Value& value) {
  switch (test->op) {
    case Op::kText:
      return value.is_set && Relates(InForm(*test, value.bytes), test->relation, test->operand);
    case Op::kInTexts: {
      const Bytes text = InForm(*test, value.bytes);
      return value.is_set && MarkOf(text) & test->least &&
             IsInSorted(test->count, text, [test](size_t i) { return test->TextAt(i); });
    }
    case Op::kInNumbers:
      return value.is_set && IsInSorted(test->count, WithoutMinusZero(test->domain, value.ordinal),
                                        [test](size_t i) { return test->OrdinalAt(i); });
    case Op::kIsUnset:
      return !value.is_set;
    case Op::kNot:
      return !Passes(test + 1, value);
    default:
      const bool decisive = test->op == Op::kAny;
      for (const Node* child = test + 1; child < After(test); child = After(child)) {
        if (Passes(child, value) == decisive) return decisive;
      }
      return !decisive;
  }
}

Value Evaluator::ReadNested(const Node* node) {
  Frame frame = record_;
  for (; node->op == Op::kWithin; node++) {
    Message inner;
    if (!fields_.Open(frame, program_.fields[node->field], inner)) return {};
    frame = fields_.Walk(program_.levels[node->level], inner);
  }
  return fields_.Read(frame, program_.fields[node->field]);
}

}  // namespace lmview
