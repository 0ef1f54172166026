#include "format/protobuf/reader.h"

#include <type_traits>
#include <utility>

namespace lmview {
namespace {

constexpr size_t kMinLanes = 16;
constexpr size_t kRecordsBeforeLockstep = 64;

constexpr auto kInOrder = [] {
  std::array<uint8_t, kMaxPageRows> numbers{};
  for (size_t i = 0; i < numbers.size(); i++) numbers[i] = static_cast<uint8_t>(i);
  return numbers;
}();

bool IsPlainRead(const Program& program, const Node& node) {
  if (node.op != Op::kRead) return false;
  const Field& field = program.fields[node.field];
  return field.rule_count == 0 && field.box == Box::kNone;
}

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

Page::Page(const Program& program) : program_(program), evaluator_(program), prefilter_(program) {}

bool Page::IsPlain(const Program& program, const Column& column) {
  return IsPlainRead(program, program.nodes[column.path]);
}

size_t Page::ChooseRows(size_t count) {
  if (count < 4 || !prefilter_.IsWorthTrying()) return rows_ = kInOrder, count;
  // Without a branch on each answer, the searches overlap.
  const Prefilter prefilter = prefilter_;
  size_t lanes = 0;
  for (size_t row = 0; row < count; row++) {
    rows_[lanes] = static_cast<uint8_t>(row);
    lanes += prefilter.Passes(RecordAt(row));
  }
  prefilter_.Note(count, lanes);
  return lanes;
}

void Page::Load(const lmv_row* rows, size_t count) {
  loaded_ = rows;
  // Neither the prefilter nor the lockstep walk can see into a compressed record.
  const auto is_packed = [](const lmv_row& row) {
    return IsCompressed({static_cast<const char*>(row.value.mv_data), row.value.mv_size});
  };
  const bool has_packed = program_.dictionary && std::any_of(rows, rows + count, is_packed);
  const size_t lanes = has_packed ? (rows_ = kInOrder, count) : ChooseRows(count);
  lanes_ = kInOrder;
  size_ = lanes;
  walked_ = false;
  all_match_ = program_.nodes.empty();
  if (program_.fields.empty() || lanes < kMinLanes || has_packed) return;
  if ((records_seen_ += lanes) < kRecordsBeforeLockstep) return;
  if (!lockstep_) lockstep_ = std::make_unique<Lockstep>(program_.levels[0]);
  if (!lockstep_->IsWorthTrying()) return;
  learns_ = true;
  Lockstep& lockstep = *lockstep_;
  for (size_t lane = 0; lane < lanes; lane++) {
    const MDB_val& record = rows[rows_[lane]].value;
    lockstep.Add(lane, {static_cast<const char*>(record.mv_data), record.mv_size});
  }
  all_whole_ = lockstep.Walk(lanes);
  walked_ = decided_ = true;
  if (program_.condition != Program::kNoCondition) {
    decided_ = NarrowBy(program_.nodes[program_.condition]);
  }
  all_match_ = decided_ && all_whole_;
}

// Calls `use` with each turn and its value. A lane that was not walked whole gets the default.
template <typename Use>
LMVIEW_INLINE void Page::VisitColumn(const Field& field, Use use) const {
  const Lockstep& lockstep = *lockstep_;
  const auto& named = lockstep.named();
  const auto step = std::find_if(named.begin(), named.end(),
                                 [&](const Lockstep::Step& each) { return each.tag == field.tag; });
  const Byte* const* values =
      step == named.end() ? nullptr : lockstep.ValuesOf(step - named.begin());
  const Value fallback = field.fallback;
  const size_t size = size_;
  const auto value_of = [&](auto scalar, size_t lane) {
    const Byte* at = values[lane];
    return at ? ScalarAt(scalar, at, lockstep.EndOf(lane)) : fallback;
  };
  if (values && all_whole_) {
    return WithScalar(field.scalar, [&](auto scalar) {
      for (size_t turn = 0; turn < size; turn++) use(turn, value_of(scalar, lanes_[turn]), true);
    });
  }
  for (size_t turn = 0; turn < size; turn++) {
    const bool whole = lockstep.IsWhole(lanes_[turn]);
    use(turn, values && whole ? value_of(field.scalar, lanes_[turn]) : fallback, whole);
  }
}

template <typename Keep>
void Page::KeepIf(const Field& field, Keep keep) {
  size_t kept = 0;
  VisitColumn(field, [&](size_t turn, const Value& value, bool whole) {
    lanes_[kept] = lanes_[turn];
    kept += static_cast<bool>(keep(value)) | (whole == false);
  });
  size_ = kept;
}

// Tells whether it has applied the whole condition.
bool Page::NarrowBy(const Node& condition) {
  const Node* const first = &condition + 1;
  const Node* const end = program_.nodes.data() + condition.end;
  if (condition.op == Op::kAll) {
    bool all = true;
    for (const Node* part = first; part < end; part = program_.nodes.data() + part->end) {
      all &= NarrowBy(*part);
    }
    return all;
  }
  if (!IsPlainRead(program_, condition)) return false;
  const Field& field = program_.fields[condition.field];
  if (first->op == Op::kNumber) {
    KeepIf(field, [least = first->least, most = first->most](const Value& value) {
      return value.is_set & (value.ordinal >= least) & (value.ordinal <= most);
    });
  } else {
    KeepIf(field, [&](const Value& value) { return evaluator_.Passes(first, value); });
  }
  return true;
}

void Page::NarrowTo(const Column& column, uint64_t least, uint64_t most) {
  if (!walked_ || !decided_ || !IsPlain(program_, column)) return;
  KeepIf(program_.fields[program_.nodes[column.path].field],
         [least, most, domain = column.domain](const Value& value) {
           const uint64_t ordinal = RoughOrdinal(domain, value);
           return (ordinal >= least) & (ordinal <= most);
         });
}

void Page::ReadColumn(const Column& column, Value* values) const {
  VisitColumn(program_.fields[program_.nodes[column.path].field],
              [values](size_t turn, const Value& value, bool) { values[turn] = value; });
}

bool Page::MatchesAlone(size_t lane) {
  const bool matches = evaluator_.Matches(RecordOf(lane));
  if (walked_ && std::exchange(learns_, false)) lockstep_->Learn(MessageIn(RecordOf(lane), 1));
  return matches;
}

}  // namespace lmview
