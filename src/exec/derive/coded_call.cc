#include "exec/derive/coded_call.h"

namespace lmview {
namespace {

// Some calls only give another meaning to the integers of a scale.
std::optional<Scale> ScaleOfResults(const Column& column, const Dictionary& operand) {
  if (operand.entries) return {};
  const auto [unit, digits, base, step] = operand.scale;
  if (column.call.function == Function::kNumberOf &&
      (unit == Scale::kJsonDecimal || unit == Scale::kJsonOrdinal))
    return Scale{unit == Scale::kJsonDecimal ? Scale::kDecimal : Scale::kOrdinal, digits, base,
                 step};
  if (column.call.function == Function::kTextOf && unit == Scale::kDateText && digits == 1)
    return Scale{unit, 0, base, step};
  if (column.call.function == Function::kToTime) return ScaleOfTimes(column.call, operand);
  if (column.call.function != Function::kConvert || column.domain != Domain::kDouble ||
      !operand.LargestIfSmall())
    return {};
  return Scale{Scale::kDecimal, 0, base, step};
}

}  // namespace

std::optional<uint32_t> CodedCall::VaryingOperandOf(const Program& program, uint32_t column) {
  std::optional<uint32_t> varying;
  for (const uint32_t operand : program.columns[column].operands) {
    if (program.columns[operand].is_constant) continue;
    if (varying && *varying != operand) return {};
    varying = operand;
  }
  return varying;
}

bool CodedCall::Fill(uint32_t column, Vector& out) {
  if (column == operand_) input_->List(first_code_, size(), out);
  return column == operand_;
}

void CodedCall::ComputeEntries() {
  const size_t count = input_->last_code + 1;
  entries_.Reset(program_.columns[column_].domain, count);
  for (first_code_ = 0; first_code_ < count; first_code_ += size()) {
    Begin(std::min<size_t>(count - first_code_, kMaxBatchRows));
    const Vector& results = Column(column_);
    for (size_t row = 0; row < size(); row++) {
      Value value = results[row];
      value.bytes = value.is_set ? entries_.arena().Copy(value.bytes) : Bytes();
      entries_.Set(first_code_ + row, value);
    }
  }
}

const Dictionary* CodedCall::ResultsFor(const Dictionary& operand, size_t rows) {
  if (operand.id == input_id_) return results_ ? &*results_ : nullptr;
  const auto& column = program_.columns[column_];
  const std::optional<Scale> scale = ScaleOfResults(column, operand);
  if (!scale && (operand.grows || !operand.IsSmallFor(rows / 2 + 1))) return nullptr;
  input_ = &operand;
  input_id_ = operand.id;
  results_.reset();
  try {
    if (!scale) ComputeEntries();
  } catch (const ValueFault&) {
    // No row that counts may have that code.
    return nullptr;
  }
  Dictionary& results = results_.emplace();
  results.id = Dictionary::NewId();
  results.domain = column.domain;
  results.last_code = operand.last_code;
  if (scale) {
    results.scale = *scale;
    results.has_unset = operand.has_unset;
  } else {
    results.entries = &entries_;
  }
  return &results;
}

}  // namespace lmview
