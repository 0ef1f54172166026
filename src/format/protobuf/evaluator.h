// Decides conditions on one record, and follows paths through it.
#ifndef LMVIEW_FORMAT_PROTOBUF_EVALUATOR_H_
#define LMVIEW_FORMAT_PROTOBUF_EVALUATOR_H_

#include <functional>

#include "expr/value_tester.h"
#include "format/protobuf/fields.h"

namespace lmview {

// Its calls throw ValueFault.
class Evaluator {
 public:
  Evaluator(const Program& program, const ProtobufLayout& layout)
      : program_(program), layout_(layout), fields_(layout), tester_(program) {}

  FieldReader& fields() { return fields_; }
  ValueTester& tester() { return tester_; }

  // It takes the common case without a call.
  LMVIEW_INLINE bool Holds(const Node* node, const Frame& frame) {
    if (node->op != Op::kRead) return HoldsCompound(node, frame);
    return tester_.Passes(node + 1, fields_.Read(frame, layout_.FieldOf(*node)));
  }

  // Calls `visit` with the value at a path, or with each one if the path goes through a list. A
  // value's bytes last only for that call, unless they lie in the record.
  template <typename Visit>
  void VisitValues(const Node* path, const Frame& frame, const Visit& visit) {
    if (path->op == Op::kEnd) return visit({true, 1, {}});
    if (path->op == Op::kWholeValue)
      return visit({true, 0, BytesOf(frame.message.begin, frame.message.end)});
    const WireField& field = layout_.FieldOf(*path);
    const auto enter = [&](const Message& inner) {
      VisitValues(path + 1, fields_.Enter(*path, inner), visit);
    };
    Message inner;
    if (path->op == Op::kRead) return visit(fields_.Read(frame, field));
    if (path->op == Op::kWithin)
      return fields_.Open(frame, field, inner) ? enter(inner) : visit(Value{});
    if (path->op == Op::kAtKey)
      return FindEntry(path, frame, inner) ? enter(inner) : visit(Value{});
    const auto visit_message = [&](const Message& item) {
      return visit({true, 0, BytesOf(item.begin, item.end)}), true;
    };
    if (path->op == Op::kEntries) return void(VisitEntries(path, frame, visit_message));
    if (path->op == Op::kSomeEntry)
      return void(
          VisitEntries(path, frame, [&](const Message& entry) { return enter(entry), true; }));
    fields_.VisitItems(frame, field, [&](const Byte* at) {
      if (path->op == Op::kSomeValue) return visit(fields_.ItemAt(frame, field, at)), true;
      const Message item = InnerMessage(frame.message, field.tag, at);
      return path->op == Op::kItems ? visit_message(item) : (enter(item), true);
    });
  }

  size_t HeldBytes() const;

 private:
  bool HoldsCompound(const Node* node, const Frame& frame);
  bool HoldsWithin(const Node* node, const Message& inner);
  template <typename Visit>
  void VisitStoredEntries(const Node* map, const Frame& frame, Visit visit);
  // Calls `visit` with each entry of a map while it gives true, and tells whether it came to the
  // end.
  bool VisitEntries(const Node* map, const Frame& frame,
                    const std::function<bool(const Message&)>& visit);
  bool FindEntry(const Node* at_key, const Frame& frame, Message& found);

  struct MapEntry {
    size_t key_start;
    size_t key_end;
    Message message;
  };

  const Program& program_;
  const ProtobufLayout& layout_;
  FieldReader fields_;
  ValueTester tester_;
  Buffer canonical_;
  Buffer map_keys_;
  std::vector<MapEntry> map_entries_;  // Those of the maps being searched, the innermost last.
};

}  // namespace lmview

#endif
