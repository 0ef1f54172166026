// The columns that an index stores, and which of them serve each part of a query.
//
// A path that the user names becomes several: the value itself, one for each message on the way to
// it that tells whether that is set, and the lengths of a list.
#ifndef LMVIEW_INDEX_COLUMNS_STORED_COLUMNS_H_
#define LMVIEW_INDEX_COLUMNS_STORED_COLUMNS_H_

#include <string>
#include <unordered_map>

#include "expr/program.h"

namespace lmview {

constexpr uint32_t kNoColumn = UINT32_MAX;

struct StoredColumn {
  Domain domain;
  // If it has a value for each item of a list, and not for each record: the column of its lengths.
  uint32_t list;
};

class StoredColumns {
 public:
  // Throws if the program is no column index's.
  explicit StoredColumns(const Program& program);

  const std::vector<StoredColumn>& columns() const { return columns_; }
  // A signature tells a path by its fields' numbers and types, and not by their names.
  uint32_t Find(const std::string& signature) const {
    const auto found = numbers_.find(signature);
    return found == numbers_.end() ? kNoColumn : found->second;
  }

 private:
  std::vector<StoredColumn> columns_;
  std::unordered_map<std::string, uint32_t> numbers_;
};

// The stored column for each node and each column of a program, where it has one.
class ColumnBinding {
 public:
  // The program's paths start at `root`, which is a signature.
  ColumnBinding(const StoredColumns& stored, const Program& program, std::string root = {});

  // These bind all that a condition or a column reads, and tell whether the index has it.
  bool BindCondition(const Node& condition) { return Bind(condition, root_); }
  bool BindColumn(uint32_t column);
  // Before the columns of its items.
  bool BindUnnest();
  // Before any of those.
  void RefuseJoins() { takes_joins_ = false; }

  const Program& program() const { return program_; }
  // A value's column; for a message, whether it is set; for a list of messages, its lengths.
  uint32_t ColumnOf(const Node& node) const { return of_node_[&node - program_.nodes.data()]; }
  uint32_t ColumnOf(uint32_t column) const { return of_column_[column]; }
  // The lengths of the list that the program unnests, unless that is of a joined record.
  uint32_t list() const { return list_; }
  // For its items.
  const ColumnBinding& items() const { return items_ ? *items_ : *this; }

 private:
  bool Bind(const Node& condition, const std::string& path);
  bool BindAnew(uint32_t column);
  std::string SignatureOf(uint32_t column) const;

  const StoredColumns& stored_;
  const Program& program_;
  const std::string root_;
  bool takes_joins_ = true;
  std::vector<uint32_t> of_node_;
  std::vector<uint32_t> of_column_;
  std::vector<std::optional<bool>> is_bound_;  // By column.
  uint32_t list_ = kNoColumn;
  std::unique_ptr<ColumnBinding> items_;
};

}  // namespace lmview

#endif
