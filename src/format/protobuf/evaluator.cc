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
  if (node->op == Op::kSomeEntry)
    return !VisitEntries(node, frame,
                         [this, node](const Message& entry) { return !HoldsWithin(node, entry); });
  Message inner;
  if (node->op == Op::kAtKey) {
    if (FindEntry(node, frame, inner)) return HoldsWithin(node, inner);
    // The value of a missing key is unset.
    return node[1].op == Op::kRead && tester_.Passes(node + 2, {});
  }
  const WireField& field = layout_.FieldOf(*node);
  if (node->op == Op::kWithin) return fields_.Open(frame, field, inner) && HoldsWithin(node, inner);
  return !fields_.VisitItems(frame, field, [&](const Byte* at) {
    if (node->op == Op::kSomeValue)
      return !tester_.Passes(node + 1, fields_.ItemAt(frame, field, at));
    return !HoldsWithin(node, InnerMessage(frame.message, field.tag, at));
  });
}

bool Evaluator::HoldsWithin(const Node* node, const Message& inner) {
  return Holds(node + 1, fields_.Enter(*node, inner));
}

// Calls `visit` with the key and the message of each entry that is stored, in their order.
template <typename Visit>
void Evaluator::VisitStoredEntries(const Node* map, const Frame& frame, Visit visit) {
  const WireField& field = layout_.FieldOf(*map);
  const WireField& key_field = layout_.fields[map->field + 1];
  // An entry is no level of nesting.
  const Message outer{frame.message.begin, frame.message.end, frame.message.depth - 1};
  fields_.VisitItems(frame, field, [&](const Byte* at) {
    const Message entry = InnerMessage(outer, field.tag, at);
    Value key = fields_.Read(fields_.Enter(*map, entry), key_field);
    if (key_field.domain == Domain::kUtf8) key.bytes = CanonicalFromUtf8(key.bytes, canonical_);
    return visit(key, entry), true;
  });
}

bool Evaluator::FindEntry(const Node* at_key, const Frame& frame, Message& found) {
  bool has_entry = false;
  VisitStoredEntries(at_key, frame, [&](const Value& key, const Message& entry) {
    if (key.bits == at_key->least && key.bytes == at_key->operand) found = entry, has_entry = true;
  });
  return has_entry;
}

// Only the last entry with each key counts, so this sorts them by key first.
bool Evaluator::VisitEntries(const Node* map, const Frame& frame,
                             const std::function<bool(const Message&)>& visit) {
  struct Restore {
    ~Restore() {
      evaluator.map_entries_.resize(entries);
      evaluator.map_keys_.Truncate(keys);
    }
    Evaluator& evaluator;
    size_t entries, keys;
  } const before{*this, map_entries_.size(), map_keys_.size()};

  VisitStoredEntries(map, frame, [&](const Value& key, const Message& entry) {
    const size_t start = map_keys_.size();
    AppendSortKey(layout_.fields[map->field + 1].domain, key, map_keys_);
    map_entries_.push_back({start, map_keys_.size(), entry});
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
    if (!visit(Message(map_entries_[i].message))) return false;
  }
  return true;
}

}  // namespace lmview
