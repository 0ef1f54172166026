#include "index/tree/key_layout.h"

namespace lmview {
namespace {

bool GoesThroughList(const Node* path) {
  while (path->op == Op::kWithin || path->op == Op::kAtKey) path++;
  return path->op != Op::kRead;
}

}  // namespace

// For each array that a JSON path may meet, the program stores its length and its items, and a word
// after the program names the field.
std::vector<KeyLayout> KeyLayoutsOf(const Definition& definition) {
  const Program& program = definition.program;
  const std::vector<uint32_t>&keys = program.keys, &stored = program.stored;
  const auto is_list = [&](uint32_t column) { return GoesThroughList(program.PathOf(column)); };
  const bool is_json = program.content == Content::kJson;
  if (keys.empty() || keys.size() + stored.size() != program.columns.size() ||
      std::count_if(keys.begin(), keys.end(), is_list) > !is_json || stored.size() % 2 != 0 ||
      stored.size() / 2 > (is_json ? UINT8_MAX : 0)) {
    RefuseCall("index");
  }
  const auto list_field =
      static_cast<size_t>(std::find_if(keys.begin(), keys.end(), is_list) - keys.begin());
  std::vector<KeyLayout> layouts{{{}, keys, list_field, 0}};
  WordReader fields = definition.settings();
  for (size_t i = 0; i < stored.size(); i += 2) {
    KeyLayout& items = layouts.emplace_back(KeyLayout{
        {KeyLayout::kItemLead, static_cast<char>(i / 2)}, keys, fields.Take(), stored[i]});
    if (!items.has_list() || program.columns[stored[i]].kind != Column::kLength ||
        program.PathOf(stored[i + 1])->op != Op::kSomeMessage)
      RefuseCall("index");
    items.columns[items.list_field] = stored[i + 1];
  }
  return layouts;
}

}  // namespace lmview
