#include "index/columns/stored_columns.h"

namespace lmview {
namespace {

// A chunk's key has 16 bits for its column, and the last number is that of the keys.
constexpr size_t kMaxStoredColumns = UINT16_MAX;

bool IsListStep(Op op) {
  return op == Op::kSomeValue || op == Op::kSomeMessage || op == Op::kSomeEntry ||
         op == Op::kItems || op == Op::kEntries;
}

std::string Ended(std::string signature, Op end) { return signature += static_cast<char>(end); }

// A signature with one more step. All ways into one list count as the same.
std::string Stepped(std::string signature, const Program& program, const Node& step) {
  const Op op = step.op == Op::kItems     ? Op::kSomeMessage
                : step.op == Op::kEntries ? Op::kSomeEntry
                                          : step.op;
  signature += static_cast<char>(op);
  if (op == Op::kEnd) return signature;
  signature += program.fields[step.field];
  if (op == Op::kSomeEntry || op == Op::kAtKey) signature += program.fields[step.field + 1];
  if (op != Op::kAtKey) return signature;
  const uint64_t numbers[] = {step.least, step.operand.size()};
  return signature.append(reinterpret_cast<const char*>(numbers), sizeof numbers)
      .append(step.operand);
}

bool EndsPath(Op op) {
  return op != Op::kWithin && op != Op::kAtKey && op != Op::kSomeMessage && op != Op::kSomeEntry;
}

}  // namespace

StoredColumns::StoredColumns(const Program& program) {
  const size_t count = program.stored.size();
  if (count == 0 || count > kMaxStoredColumns || count != program.columns.size())
    RefuseCall("index");
  for (const Column& column : program.columns) {
    std::string signature;
    StoredColumn stored{column.domain, kNoColumn};
    for (const Node* step = &program.nodes[column.node];; step++) {
      signature = Stepped(std::move(signature), program, *step);
      if (IsListStep(step->op) && column.kind != Column::kLength) {
        const bool is_first_list = stored.list == kNoColumn;
        stored.list = Find(Ended(signature, Op::kLength));
        if (!is_first_list || stored.list == kNoColumn) RefuseCall("list of an index");
      }
      if (EndsPath(step->op)) break;
    }
    numbers_.emplace(column.kind == Column::kLength ? Ended(signature, Op::kLength) : signature,
                     static_cast<uint32_t>(columns_.size()));
    columns_.push_back(stored);
  }
}

ColumnBinding::ColumnBinding(const StoredColumns& stored, const Program& program, std::string root)
    : stored_(stored),
      program_(program),
      root_(std::move(root)),
      of_node_(program.nodes.size(), kNoColumn),
      of_column_(program.columns.size(), kNoColumn),
      is_bound_(program.columns.size()) {}

bool ColumnBinding::Bind(const Node& condition, const std::string& path) {
  const Op op = condition.op;
  const Node* child = &condition + 1;
  if (op == Op::kNamed) return BindColumn(condition.field);
  if (op == Op::kAll || op == Op::kAny || op == Op::kNot) {
    bool has_all = true;
    for (; child < program_.After(condition); child = program_.After(*child))
      has_all &= Bind(*child, path);
    return has_all;
  }
  const std::string inner = Stepped(path, program_, condition);
  // Where a key is missing, its value is unset, and so is a message within its entry.
  if (op == Op::kAtKey)
    return (child->op == Op::kRead || child->op == Op::kWithin) && Bind(*child, inner);
  const bool has_value = op == Op::kRead || op == Op::kSomeValue;
  const uint32_t column =
      stored_.Find(has_value ? inner : Ended(inner, op == Op::kWithin ? Op::kEnd : Op::kLength));
  of_node_[&condition - program_.nodes.data()] = column;
  return column != kNoColumn && (has_value || Bind(*child, inner));
}

std::string ColumnBinding::SignatureOf(uint32_t column) const {
  std::string signature = root_;
  for (const Node* step = program_.PathOf(column);; step++) {
    signature = Stepped(std::move(signature), program_, *step);
    if (EndsPath(step->op)) return signature;
  }
}

bool ColumnBinding::BindAnew(uint32_t number) {
  const Column& column = program_.columns[number];
  const auto binds_all = [this](const std::vector<uint32_t>& columns) {
    return std::all_of(columns.begin(), columns.end(),
                       [this](uint32_t each) { return BindColumn(each); });
  };
  const auto binds_to = [&](const std::string& signature) {
    return (of_column_[number] = stored_.Find(signature)) != kNoColumn;
  };
  switch (column.kind) {
    case Column::kPath:
      return binds_to(SignatureOf(number));
    case Column::kLength:
      return binds_to(Ended(SignatureOf(number), Op::kLength));
    case Column::kConstant:
    case Column::kCall:
      return binds_all(column.operands);
    case Column::kCondition:
      return BindCondition(program_.nodes[column.node]);
    case Column::kJoined:
    case Column::kJoinedRecord:
      return takes_joins_ && binds_all(program_.joins[column.join].on);
    case Column::kItem:
      return !items_ || items_->BindColumn(column.inner);
    case Column::kItemValue:
      return list_ == kNoColumn || (!items_ && binds_to(SignatureOf(program_.unnest->list)));
    default:
      return false;
  }
}

bool ColumnBinding::BindColumn(uint32_t column) {
  if (!is_bound_[column]) is_bound_[column] = BindAnew(column);
  return *is_bound_[column];
}

bool ColumnBinding::BindUnnest() {
  const Unnest& unnest = *program_.unnest;
  if (program_.columns[unnest.list].kind == Column::kJoined) {
    if (!BindColumn(unnest.list)) return false;
  } else {
    const std::string signature = SignatureOf(unnest.list);
    if ((list_ = stored_.Find(Ended(signature, Op::kLength))) == kNoColumn) return false;
    if (unnest.program)
      items_ = std::make_unique<ColumnBinding>(stored_, *unnest.program, signature);
  }
  return unnest.condition == Program::kNoCondition ||
         BindCondition(program_.nodes[unnest.condition]);
}

}  // namespace lmview
