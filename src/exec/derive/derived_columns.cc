// The columns that a batch derives from others: computed values, conditions and joins.
#include "exec/derive/coded_call.h"
#include "exec/derive/joiner.h"
#include "exec/filter.h"
#include "expr/vector_tester.h"

namespace lmview {

class DerivedColumns {
 public:
  DerivedColumns(const Program& program, ColumnBatch& batch)
      : program_(program),
        batch_(batch),
        conditions_(program.columns.size()),
        calls_(program.columns.size()) {}

  VectorTester& TesterOf(const Node& test) {
    testers_.resize(program_.nodes.size());
    std::unique_ptr<VectorTester>& tester = testers_[&test - program_.nodes.data()];
    if (!tester) tester = std::make_unique<VectorTester>(program_, test);
    return *tester;
  }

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
    if (column.kind == Column::kConstant) return out.SetAll(column.constant);
    if (column.kind == Column::kScore) {
      for (const size_t row : batch_.selection()) out.Set(row, ValueOfReal(batch_.ScoreOf(row)));
      return;
    }
    if (const CodedVector* coded = batch_.Codes(number))
      return coded->Decode(batch_.selection(), out);
    if (column.kind == Column::kCall) return Compute(column, out);
    Require(column.kind == Column::kJoinedRecord);
    JoinerOf(column).ReadStored(batch_, out);
  }

  CodedVector FindCodes(uint32_t number) {
    const Column& column = program_.columns[number];
    if (column.kind == Column::kCondition) return Decide(number);
    if (column.kind == Column::kJoined) return JoinerOf(column).Read(batch_, column.inner);
    if (column.kind != Column::kCall) return {};
    const CodedVector* const last = CodesIfLastIsTaken(column);
    return last ? *last : CallOnCodes(number);
  }

 private:
  // Its codes are its values: 1 where it holds, and otherwise 0.
  struct Condition {
    explicit Condition(const Program& program) : filter(program, Filter::kGivesValue) {
      dictionary.id = Dictionary::NewId();
      dictionary.last_code = 1;
    }

    Filter filter;
    Dictionary dictionary;
    Selection passing;
    char codes[kMaxBatchRows];
  };

  CodedVector Decide(uint32_t number) {
    if (!conditions_[number]) conditions_[number] = std::make_unique<Condition>(program_);
    auto& [filter, dictionary, passing, codes] = *conditions_[number];
    filter.Apply(program_.nodes[program_.columns[number].node], batch_,
                 passing = batch_.selection());
    std::fill(std::copy_n(passing.mask(), passing.span(), codes), codes + batch_.size(), 0);
    return {&dictionary, codes, 1};
  }

  // For a coalesce: the codes of its last operand, if the others are unset in every row. That is
  // usual for a JSON value's length, which is that of a text or else that of an array.
  const CodedVector* CodesIfLastIsTaken(const Column& column) {
    const auto is_all_unset = [this](uint32_t operand) {
      const CodedVector* const coded = batch_.Codes(operand);
      return coded && coded->dictionary->IsAllUnset();
    };
    const std::vector<uint32_t>& operands = column.operands;
    const bool takes_last = column.call.function == Function::kCoalesce &&
                            program_.columns[operands.back()].domain == column.domain &&
                            std::all_of(operands.begin(), operands.end() - 1, is_all_unset);
    return takes_last ? batch_.Codes(operands.back()) : nullptr;
  }

  CodedVector CallOnCodes(uint32_t number) {
    const std::optional<uint32_t> operand = CodedCall::VaryingOperandOf(program_, number);
    // A branch is read only if it is taken.
    const Column& column = program_.columns[number];
    if (!operand || (column.call.function >= Function::kIf && *operand != column.operands[0]))
      return {};
    const CodedVector* const coded = batch_.Codes(*operand);
    if (!coded) return {};
    if (!calls_[number]) calls_[number] = std::make_unique<CodedCall>(program_, number, *operand);
    return {calls_[number]->ResultsFor(*coded->dictionary, batch_.selection().size()), coded->data,
            coded->width};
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
    } else if (function <= Function::kJsonOf) {
      ComputeJson(column.call, first, rows, out);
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
  std::vector<std::unique_ptr<Joiner>> joiners_;
  std::vector<std::unique_ptr<VectorTester>> testers_;  // By node.
  // These two are by column.
  std::vector<std::unique_ptr<Condition>> conditions_;
  std::vector<std::unique_ptr<CodedCall>> calls_;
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

CodedVector ColumnBatch::FindCodes(uint32_t column) {
  const bool is_stored = program_.columns[column].kind <= Column::kWholeValue;
  return is_stored ? CodedVector() : derived().FindCodes(column);
}

void ColumnBatch::ReadItems(uint32_t number, size_t row, Vector& out) {
  const auto& column = program_.columns[number];
  if (column.kind == Column::kJoined)
    return derived().JoinerOf(column).ReadItems(*this, column.inner, row, out);
  ReadOwnItems(program_.PathOf(number), row, out);
}

void ColumnBatch::SelectByColumn(const Node& condition, Selection& rows) {
  VectorTester& tester = derived().TesterOf((&condition)[1]);
  const CodedVector* const coded = Codes(condition.field);
  coded ? tester.Narrow(*coded, rows) : tester.Narrow(Column(condition.field), rows);
}

}  // namespace lmview
