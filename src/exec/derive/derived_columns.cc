// The columns that a batch derives from others: computed values, conditions and joins.
#include "exec/derive/joiner.h"
#include "exec/filter.h"
#include "expr/value_tester.h"

namespace lmview {

class DerivedColumns {
 public:
  DerivedColumns(const Program& program, ColumnBatch& batch)
      : program_(program), batch_(batch), tester_(program) {}

  ValueTester& tester() { return tester_; }

  Joiner& JoinerOf(const Column& column) {
    joiners_.resize(program_.joins.size());
    std::unique_ptr<Joiner>& joiner = joiners_[column.join];
    const JoinedDatabases* const joined = batch_.joined();
    Require(joined && column.join < joined->databases.size());
    if (!joiner)
      joiner = std::make_unique<Joiner>(program_.joins[column.join], joined->txn,
                                        joined->databases[column.join]);
    return *joiner;
  }

  void ForgetJoins() { joiners_.clear(); }

  void Fill(uint32_t number, Vector& out) {
    const Column& column = program_.columns[number];
    switch (column.kind) {
      case Column::kConstant:
        return out.SetAll(column.constant);
      case Column::kCall:
        return Compute(column, out);
      case Column::kCondition:
        return Decide(number, out);
      case Column::kJoined:
        return JoinerOf(column).Read(batch_, column.inner, out);
      default:
        Require(column.kind == Column::kJoinedRecord);
        return JoinerOf(column).ReadStored(batch_, out);
    }
  }

 private:
  void Decide(uint32_t number, Vector& out) {
    if (filters_.empty()) filters_.resize(program_.columns.size());
    if (!filters_[number])
      filters_[number] = std::make_unique<Filter>(program_, Filter::kGivesValue);
    const auto passing = std::make_unique<Selection>();
    *passing = batch_.selection();
    filters_[number]->Apply(program_.nodes[program_.columns[number].node], batch_, *passing);
    out.SetAll({true, 0, {}});
    for (const size_t row : *passing) out.bits()[row] = 1;
  }

  void Compute(const Column& column, Vector& out) {
    const Function function = column.call.function;
    const Selection& rows = batch_.selection();
    const Vector& first = batch_.Column(column.operands[0]);
    if (function == Function::kIf) {
      CopyWhere(column.operands[1], out,
                [holds = first.bits()](size_t row) { return holds[row] != 0; });
      CopyWhere(column.operands[2], out,
                [holds = first.bits()](size_t row) { return holds[row] == 0; });
    } else if (function == Function::kCoalesce) {
      out.SetAll({});
      for (const uint32_t operand : column.operands)
        CopyWhere(operand, out, [&out](size_t row) { return !out.is_set()[row]; });
    } else if (function <= Function::kConvert) {
      ComputeNumbers(column.call, first, batch_.Column(column.operands.back()), rows, out);
    } else if (function <= Function::kFold) {
      ComputeFromText(column.call, first, rows, out);
    } else {
      ComputeTimes(column.call, first, rows, out);
    }
  }

  // It reads the column only if some row wants it. So a row on its own meets no fault in a branch
  // that it does not take.
  template <typename Wants>
  void CopyWhere(uint32_t column, Vector& out, Wants wants) {
    const Selection& rows = batch_.selection();
    if (std::none_of(rows.begin(), rows.end(), wants)) return;
    const Vector& values = batch_.Column(column);
    if (!IsNumeric(out.domain())) {
      for (const size_t row : rows) {
        if (wants(row)) out.Set(row, values[row]);
      }
      return;
    }
    uint64_t* const bits = out.bits();
    uint8_t* const is_set = out.is_set();
    const uint64_t* const other_bits = values.bits();
    const uint8_t* const other_is_set = values.is_set();
    for (const size_t row : rows) {
      const bool is_wanted = wants(row);
      bits[row] = Choose(is_wanted, other_bits[row], bits[row]);
      is_set[row] =
          static_cast<uint8_t>(Choose<unsigned>(is_wanted, other_is_set[row], is_set[row]));
    }
  }

  const Program& program_;
  ColumnBatch& batch_;
  ValueTester tester_;
  std::vector<std::unique_ptr<Joiner>> joiners_;
  std::vector<std::unique_ptr<Filter>> filters_;  // By column.
};

ColumnBatch::ColumnBatch(const Program& program) : program_(program) {}
ColumnBatch::~ColumnBatch() = default;

DerivedColumns& ColumnBatch::derived() {
  if (!derived_) derived_ = std::make_unique<DerivedColumns>(program_, *this);
  return *derived_;
}

void ColumnBatch::ForgetDerived() { derived_.reset(); }

void ColumnBatch::SetJoined(const JoinedDatabases& joined) {
  joined_ = &joined;
  if (derived_) derived_->ForgetJoins();
}

void ColumnBatch::Derive(uint32_t column, Vector& out) { derived().Fill(column, out); }

void ColumnBatch::ReadItems(uint32_t number, size_t row, Vector& out) {
  const auto& column = program_.columns[number];
  if (column.kind == Column::kJoined)
    return derived().JoinerOf(column).ReadItems(*this, column.inner, row, out);
  ReadOwnItems(program_.PathOf(number), row, out);
}

void ColumnBatch::SelectByColumn(const Node& condition, Selection& rows) {
  const Vector& values = Column(condition.field);
  ValueTester& tester = derived().tester();
  rows.KeepIf([&](size_t row) { return tester.Passes(&condition + 1, values[row]); });
}

}  // namespace lmview
