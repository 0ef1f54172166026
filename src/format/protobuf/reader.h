// The record format of Protobuf messages.
//
// A batch is walked in lockstep where that pays, and a plain field is then read for all rows in one
// loop. Anything else is read a record at a time, from a frame that each record gets once.
#ifndef LMVIEW_FORMAT_PROTOBUF_READER_H_
#define LMVIEW_FORMAT_PROTOBUF_READER_H_

#include <optional>

#include "format/prefilter.h"
#include "format/protobuf/evaluator.h"

namespace lmview {

class ProtobufReader final : public RecordReader, private LiteralRules {
 public:
  explicit ProtobufReader(const Program& program)
      : program_(program),
        layout_(static_cast<const ProtobufLayout&>(*program.layout)),
        evaluator_(program, layout_) {
    // A walk steps over a long value, and a search has to read it.
    max_searched_bytes = 512;
  }

  void Prefilter(Records records, Selection& rows) override;
  void Load(Records records, size_t count) override;
  void Select(const Node& condition, Selection& rows) override;
  void Read(const Column& column, const Selection& rows, Vector& out) override;
  void ReadItems(const Node* path, size_t row, Vector& out) override;
  size_t HeldBytes() const override;

 private:
  bool ReadsStoredBytes(const Node& step) const override;
  Bytes NeedleOf(const Node&, Bytes operand) const override { return operand; }

  bool IsPlainRead(const Node& node) const {
    return node.op == Op::kRead && layout_.FieldOf(node).is_plain();
  }
  bool WalkInLockstep();
  const Frame& FrameOf(size_t row);
  void MakeFrame(size_t row);
  template <typename Use>
  void WithPlainField(const WireField& field, Use use);
  Value Lasting(Value value, size_t row, Vector& out) const;

  const Program& program_;
  const ProtobufLayout& layout_;
  Evaluator evaluator_;
  std::optional<LiteralPrefilter> prefilter_;
  std::unique_ptr<Lockstep> lockstep_;  // Made once there are enough records to pay for it.
  size_t records_seen_ = 0;

  Records records_;
  size_t count_ = 0;
  bool in_lockstep_ = false;
  bool all_whole_ = false;     // Whether the lockstep walk has come to the end of every record.
  bool learns_ = false;        // It learns from one record of each batch.
  uint64_t walks_before_ = 0;  // A frame from one of these is of an earlier batch.
  std::vector<Frame> frames_;
  std::vector<Slot> slots_;  // Those of each frame in turn.
};

}  // namespace lmview

#endif
