#include "format/protobuf/evaluator.h"

namespace lmview {

size_t Evaluator::HeldBytes() const {
  return fields_.HeldBytes() + tester_.HeldBytes() + canonical_.capacity() + map_keys_.capacity() +
         map_entries_.capacity() * sizeof(MapEntry);
}

bool Evaluator::HoldsCompound(const Node* node, const Frame& frame) {
  if (node->op == Op::kAll || node->op == Op::kAny) {
    const bool decisive = node->op == Op::kAny;
    for (const Node* child = node + 1; child < program_.After(*node);
         child = program_.After(*child)) {
      if (Holds(child, frame) == decisive) return decisive;
    }
    return !decisive;
  }
  if (node->op == Op::kNot) return !Holds(node + 1, frame);
  if (node->op == Op::kSomeEntry) return HoldsForSomeEntry(node, frame);
  const WireField& field = layout_.FieldOf(*node);
  if (node->op == Op::kWithin) {
    Message inner;
    return fields_.Open(frame, field, inner) && HoldsWithin(node, inner);
  }
  return !fields_.VisitItems(frame, field, [&](const Byte* at) {
    if (node->op == Op::kSomeValue)
      return !tester_.Passes(node + 1, fields_.ItemAt(frame, field, at));
    return !HoldsWithin(node, InnerMessage(frame.message, field.tag, at));
  });
}

bool Evaluator::HoldsWithin(const Node* node, const Message& inner) {
  return Holds(node + 1, fields_.Enter(*node, inner));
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

  const WireField& field = layout_.FieldOf(*node);
  const WireField& key_field = layout_.fields[node->field + 1];
  fields_.VisitItems(frame, field, [&](const Byte* at) {
    // An entry is no level of nesting.
    const Message outer{frame.message.begin, frame.message.end, frame.message.depth - 1};
    const Message entry = InnerMessage(outer, field.tag, at);
    Value key = fields_.Read(fields_.Enter(*node, entry), key_field);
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

}  // namespace lmview
