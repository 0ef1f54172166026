// One part of an update, as lib/query/update/ has compiled it. It comes as words, as a program
// does:
//
//   patch  = size threshold edit*
//   edit   = label steps action
//   action = Unset | Set run | Push run | Add operand | Multiply operand
//
// The label and the steps are runs. The label is the path as its user wrote it. The record format
// defines the steps, and what Set and Push have. The threshold is the size from which values are
// compressed.
#ifndef LMVIEW_FORMAT_EDIT_H_
#define LMVIEW_FORMAT_EDIT_H_

#include <string>

#include "expr/word_reader.h"

namespace lmview {

// lib/query/update/edit.ts has the same numbers for these two.
enum class Action : uint8_t { kUnset, kSet, kPush, kAdd, kMultiply };
enum class OperandKind : uint8_t { kPositive, kNegative, kReal };

struct Operand {
  double ToDouble() const {
    if (kind == OperandKind::kReal) return BitCast<double>(bits);
    return kind == OperandKind::kNegative ? -static_cast<double>(bits) : static_cast<double>(bits);
  }

  OperandKind kind;
  uint64_t bits;  // Of an integer's magnitude, or of a double.
};

// Thrown for an edit that the record at hand cannot take.
struct UnfitEdit {
  Bytes label;
  std::string reason;
};

struct Edit {
  static Edit TakeFrom(WordReader& in) {
    Edit edit{in.TakeRun(), in.TakeRun(), in.TakeEnum(Action::kMultiply), {}, {}};
    if (edit.computes()) edit.operand = {in.TakeEnum(OperandKind::kReal), in.TakeBits()};
    if (edit.action == Action::kSet || edit.action == Action::kPush) edit.bytes = in.TakeRun();
    return edit;
  }

  bool computes() const { return action >= Action::kAdd; }
  WordReader Steps() const {
    return {reinterpret_cast<const uint32_t*>(steps.data()), steps.size() / 4};
  }
  double Compute(double old) const {
    return action == Action::kAdd ? old + operand.ToDouble() : old * operand.ToDouble();
  }
  [[noreturn]] void Refuse(std::string reason) const { throw UnfitEdit{label, std::move(reason)}; }

  Bytes label;
  Bytes steps;
  Action action;
  Bytes bytes;
  Operand operand;
};

// These append the record with one edit made. They throw UnfitEdit, or ValueFault if what they have
// to read is malformed.
void EditMessage(Bytes record, const Edit& edit, Buffer& out);
void EditJson(Bytes record, const Edit& edit, Buffer& out);

}  // namespace lmview

#endif
