// Which columns make the keys of a tree index.
//
// In JSON, any path may meet an array. Each record then has its usual entry, in which that field is
// unset, and also an entry for each item. Those have keys of a layout of their own.
#ifndef LMVIEW_INDEX_TREE_KEY_LAYOUT_H_
#define LMVIEW_INDEX_TREE_KEY_LAYOUT_H_

#include <string>

#include "index/definition.h"

namespace lmview {

struct KeyLayout {
  // No other key starts with this.
  static constexpr char kItemLead = '\xFF';
  static constexpr size_t kItemPrefixSize = 2;

  bool has_list() const { return list_field < columns.size(); }

  std::string prefix;             // Of its keys.
  std::vector<uint32_t> columns;  // One for each field.
  size_t list_field;              // The one that is repeated, or one past the last.
  uint32_t length;  // With a prefix, the column that is set if there is such an array.
};

// The first is that of the usual entries. Throws if the definition is no tree's.
std::vector<KeyLayout> KeyLayoutsOf(const Definition& definition);

}  // namespace lmview

#endif
