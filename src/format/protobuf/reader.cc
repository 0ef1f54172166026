#include "format/protobuf/reader.h"

#include <type_traits>
#include <utility>

namespace lmview {
namespace {

constexpr size_t kMinPrefilteredRecords = 4;
constexpr size_t kMinLanes = 16;
constexpr size_t kRecordsBeforeLockstep = 64;

template <Scalar kScalar>
using Constant = std::integral_constant<Scalar, kScalar>;

// Gives the commonest types a loop of their own.
template <typename Use>
LMVIEW_INLINE void WithScalar(Scalar scalar, Use use) {
  switch (scalar) {
    case Scalar::kString:
      return use(Constant<Scalar::kString>());
    case Scalar::kDouble:
      return use(Constant<Scalar::kDouble>());
    case Scalar::kInt32:
      return use(Constant<Scalar::kInt32>());
    case Scalar::kUint32:
      return use(Constant<Scalar::kUint32>());
    case Scalar::kInt64:
      return use(Constant<Scalar::kInt64>());
    default:
      return use(scalar);
  }
}

}  // namespace

// Neither a default nor a Timestamp's twelve bytes are in the record.
bool ProtobufReader::ReadsStoredBytes(const Node& step) const {
  if (step.op == Op::kAsText) return false;
  const WireField& field = layout_.FieldOf(step);
  return field.fallback.bytes.empty() && field.box != Box::kTimestamp;
}

void ProtobufReader::Prefilter(Records records, Selection& rows) {
  if (rows.size() < kMinPrefilteredRecords) return;
  if (!prefilter_) prefilter_.emplace(program_, static_cast<const LiteralRules&>(*this));
  prefilter_->Narrow(records, rows);
}

void ProtobufReader::Load(Records records, size_t count) {
  records_ = records;
  count_ = count;
  walks_before_ = evaluator_.fields().walks();
  if (frames_.size() < count) {
    frames_.resize(count);
    slots_.resize(count * layout_.record_slot_count());
  }
  learns_ = in_lockstep_ = WalkInLockstep();
}

bool ProtobufReader::WalkInLockstep() {
  if (layout_.fields.empty() || count_ < kMinLanes ||
      (records_seen_ += count_) < kRecordsBeforeLockstep)
    return false;
  if (!lockstep_) lockstep_ = std::make_unique<Lockstep>(layout_.levels[0]);
  Lockstep& lockstep = *lockstep_;
  if (!lockstep.IsWorthTrying()) return false;
  const Records records = records_;
  for (size_t lane = 0, lanes = count_; lane < lanes; lane++) lockstep.Add(lane, records[lane]);
  all_whole_ = lockstep.Walk(count_);
  return true;
}

LMVIEW_INLINE const Frame& ProtobufReader::FrameOf(size_t row) {
  if (frames_[row].walk <= walks_before_) MakeFrame(row);
  return frames_[row];
}

void ProtobufReader::MakeFrame(size_t row) {
  const Message record = MessageIn(records_[row], 1);
  Slot* const slots = &slots_[row * layout_.record_slot_count()];
  if (in_lockstep_ && lockstep_->IsWhole(row)) {
    frames_[row] = evaluator_.fields().Adopt(*lockstep_, row, record, slots);
    return;
  }
  frames_[row] = evaluator_.fields().Walk(layout_.levels[0], record, slots);
  if (std::exchange(learns_, false)) lockstep_->Learn(record);
}

// Calls `use` once, with the field's scalar type and a function from a row to its value.
template <typename Use>
LMVIEW_INLINE void ProtobufReader::WithPlainField(const WireField& field, Use use) {
  const Byte* const* const values = in_lockstep_ ? lockstep_->ValuesOfTag(field.tag) : nullptr;
  const Lockstep* const lockstep = lockstep_.get();
  const Value fallback = field.fallback;
  // It captures copies, which no store to a vector can be taken to change.
  const auto walked = [=](auto scalar, size_t row) {
    const Byte* at = values[row];
    if (at) return ScalarAt(scalar, at, lockstep->EndOf(row));
    return Value{fallback.is_set, fallback.bits,
                 Bytes(fallback.bytes.data(), fallback.bytes.size())};
  };
  if (values && all_whole_) {
    return WithScalar(field.scalar, [&](auto scalar) {
      use(scalar, [=](size_t row) { return walked(scalar, row); });
    });
  }
  use(field.scalar, [&](size_t row) {
    if (!in_lockstep_ || !lockstep->IsWhole(row))
      return evaluator_.fields().Read(FrameOf(row), field);
    return values ? walked(field.scalar, row) : fallback;
  });
}

void ProtobufReader::Select(const Node& condition, Selection& rows) {
  if (!IsPlainRead(condition))
    return rows.KeepIf([&](size_t row) { return evaluator_.Holds(&condition, FrameOf(row)); });
  const Node* const test = &condition + 1;
  WithPlainField(layout_.FieldOf(condition), [&](auto scalar, auto value_of) {
    if (test->op != Op::kNumber)
      return rows.KeepIf(
          [&](size_t row) { return evaluator_.tester().Passes(test, value_of(row)); });
    rows.KeepIf([&, least = test->least, most = test->most](size_t row) {
      const Value value = value_of(row);
      const uint64_t ordinal = OrdinalFromBits(DomainOf(scalar), value.bits);
      return value.is_set & (ordinal >= least) & (ordinal <= most);
    });
  });
}

// Copies bytes that lie outside the record, since the next read may reuse their buffer.
Value ProtobufReader::Lasting(Value value, size_t row, Vector& out) const {
  const size_t offset = reinterpret_cast<uintptr_t>(value.bytes.data()) -
                        reinterpret_cast<uintptr_t>(records_[row].data());
  if (offset >= records_[row].size()) value.bytes = out.arena().Copy(value.bytes);
  return value;
}

void ProtobufReader::Read(const Column& column, const Selection& rows, Vector& out) {
  const Node* const path = &program_.nodes[column.node];
  if (column.kind == Column::kLength) {
    for (const size_t row : rows) {
      Value length{true, 0, {}};
      evaluator_.VisitValues(path, FrameOf(row), [&](const Value& item) {
        length = {item.is_set, length.bits + 1, {}};
      });
      out.Set(row, length);
    }
    return;
  }
  if (!IsPlainRead(*path)) {
    for (const size_t row : rows) {
      evaluator_.VisitValues(path, FrameOf(row),
                             [&](const Value& value) { out.Set(row, Lasting(value, row, out)); });
    }
    return;
  }
  WithPlainField(layout_.FieldOf(*path), [&](auto scalar, auto value_of) {
    uint8_t* const is_set = out.is_set();
    uint64_t* const bits = out.bits();
    Bytes* const bytes = out.bytes();
    for (const size_t row : rows) {
      const Value value = value_of(row);
      is_set[row] = value.is_set;
      if (IsNumeric(DomainOf(scalar))) {
        bits[row] = value.bits;
      } else {
        // Word by word. GCC would copy the whole through the stack, and wait for its own stores.
        bytes[row] = Bytes(value.bytes.data(), value.bytes.size());
      }
    }
  });
}

void ProtobufReader::ReadItems(const Node* path, size_t row, Vector& out) {
  evaluator_.VisitValues(path, FrameOf(row),
                         [&](const Value& value) { out.Append(Lasting(value, row, out)); });
}

size_t ProtobufReader::HeldBytes() const {
  return evaluator_.HeldBytes() + slots_.capacity() * sizeof(Slot);
}

}  // namespace lmview
