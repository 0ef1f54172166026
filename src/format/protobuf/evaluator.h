// Runs a program on one record after another. Each thread has its own.
#ifndef LMVIEW_FORMAT_PROTOBUF_EVALUATOR_H_
#define LMVIEW_FORMAT_PROTOBUF_EVALUATOR_H_

#include "base/compression.h"
#include "format/protobuf/fields.h"

namespace lmview {

class Evaluator {
 public:
  explicit Evaluator(const Program& program);

  // Whether a stored value meets the condition. Throws WireFault.
  LMVIEW_INLINE bool Matches(Bytes stored) {
    if (unpacks_ && IsCompressed(stored)) stored = Unpacked(stored);
    if (!walks_) return MatchesWhole(stored);
    record_ = fields_.Walk(program_.levels[0], MessageIn(stored, 1));
    return !condition_ || Holds(condition_, record_);
  }

  // The same for one that has been walked whole in lockstep, and may be known to match.
  LMVIEW_INLINE bool MatchesWalked(const Lockstep& lockstep, size_t lane, Bytes stored,
                                   bool known) {
    record_ = fields_.Adopt(lockstep, lane, MessageIn(stored, 1));
    return known || Holds(condition_, record_);
  }

  // Whether a value meets a condition on it.
  LMVIEW_INLINE bool Passes(const Node* test, const Value& value) {
    if (test->op != Op::kNumber) return PassesOther(test, value);
    return value.is_set & (value.ordinal >= test->least) & (value.ordinal <= test->most);
  }

  // Of the record that has just matched. Its bytes last until the next call.
  LMVIEW_INLINE Value ValueOf(const Column& column) {
    const Node* node = &program_.nodes[column.path];
    Value value = node->op == Op::kRead ? fields_.Read(record_, program_.fields[node->field])
                                        : ReadNested(node);
    if (column.domain == Domain::kCanonical)
      value.bytes = CanonicalFromUtf8(value.bytes, canonical_);
    return value;
  }

  // As ValueOf, for a path that may go through a list. It gives each item's value.
  template <typename Visit>
  void VisitValues(const Column& column, Visit visit) {
    VisitFrom(&program_.nodes[column.path], record_, [&](Value value) {
      if (column.domain == Domain::kCanonical)
        value.bytes = CanonicalFromUtf8(value.bytes, canonical_);
      visit(value);
    });
  }

  // What its buffers have grown to.
  size_t HeldBytes() const;

 private:
  const Node* After(const Node* node) const { return program_.nodes.data() + node->end; }

  // It takes the common case without a call.
  LMVIEW_INLINE bool Holds(const Node* node, const Frame& frame) {
    if (node->op != Op::kRead) return HoldsCompound(node, frame);
    return Passes(node + 1, fields_.Read(frame, program_.fields[node->field]));
  }

  template <typename Visit>
  void VisitFrom(const Node* node, const Frame& frame, const Visit& visit) {
    const Field& field = program_.fields[node->field];
    const auto enter = [&](const Message& inner) {
      VisitFrom(node + 1, fields_.Walk(program_.levels[node->level], inner), visit);
    };
    Message inner;
    if (node->op == Op::kRead) return visit(fields_.Read(frame, field));
    if (node->op == Op::kWithin)
      return fields_.Open(frame, field, inner) ? enter(inner) : visit(Value{});
    fields_.VisitItems(frame, field, [&](const Byte* at) {
      if (node->op == Op::kSomeValue) return visit(fields_.ItemAt(frame, field, at)), true;
      return enter(InnerMessage(frame.message, field.tag, at)), true;
    });
  }

  Bytes Unpacked(Bytes stored);
  bool MatchesWhole(Bytes stored);
  bool HoldsCompound(const Node* node, const Frame& frame);
  bool HoldsWithin(const Node* node, const Message& inner);
  bool HoldsForSomeEntry(const Node* node, const Frame& frame);
  bool PassesOther(const Node* test, const Value& value);
  Bytes InForm(const Node& test, Bytes text);
  Value ReadNested(const Node* node);

  struct MapEntry {
    size_t key_start;
    size_t key_end;
    Message message;
  };

  const Program& program_;
  const Node* const condition_;
  // A program that names no field leaves the record unread, as a loop without a getter would.
  const bool walks_;
  const bool unpacks_;
  FieldReader fields_;
  Frame record_{};
  Buffer unpacked_;
  Buffer decoded_;
  Buffer canonical_;
  Buffer formed_;
  Buffer map_keys_;
  std::vector<MapEntry> map_entries_;  // Those of the maps being searched, the innermost last.
};

}  // namespace lmview

#endif
