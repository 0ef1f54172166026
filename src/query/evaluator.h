// Runs a program on one record after another. Each thread has its own.
#ifndef LMVIEW_QUERY_EVALUATOR_H_
#define LMVIEW_QUERY_EVALUATOR_H_

#include "query/fields.h"
#include "query/prefilter.h"

namespace lmview {

class Evaluator {
 public:
  explicit Evaluator(const Program& program);

  const Program& program() const { return program_; }
  Prefilter& prefilter() { return prefilter_; }

  // Whether a stored value meets the condition. Throws WireFault.
  LMVIEW_INLINE bool Matches(Bytes stored) {
    if (!walks_) return MatchesWhole(stored);
    record_ = fields_.Walk(program_.levels[0], MessageIn(stored, 1));
    return !condition_ || Holds(condition_, record_);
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

 private:
  const Node* After(const Node* node) const { return program_.nodes.data() + node->end; }

  // These take the common cases without a call, and leave the rest to those below.
  LMVIEW_INLINE bool Holds(const Node* node, const Frame& frame) {
    if (node->op != Op::kRead) return HoldsCompound(node, frame);
    return Passes(node + 1, fields_.Read(frame, program_.fields[node->field]));
  }
  LMVIEW_INLINE bool Passes(const Node* test, const Value& value) {
    if (test->op != Op::kNumber) return PassesOther(test, value);
    return value.is_set & (value.ordinal >= test->least) & (value.ordinal <= test->most);
  }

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
  Prefilter prefilter_;
  const Node* const condition_;
  // A program that names no field leaves the record unread, as a loop without a getter would.
  const bool walks_;
  FieldReader fields_;
  Frame record_{};
  Buffer decoded_;
  Buffer canonical_;
  Buffer formed_;
  Buffer map_keys_;
  std::vector<MapEntry> map_entries_;  // Those of the maps being searched, the innermost last.
};

}  // namespace lmview

#endif
