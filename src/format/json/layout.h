// A program's fields, as JSON has them. In a program's words, each is a whole path:
//
//   field = reading count run*
//
// The runs are the names of properties, as canonical text. With none, the field is the record or
// the item itself. Files hold such descriptions for their indexes, so their meaning must never
// change.
#ifndef LMVIEW_FORMAT_JSON_LAYOUT_H_
#define LMVIEW_FORMAT_JSON_LAYOUT_H_

#include <map>

#include "expr/program.h"

namespace lmview {

// lib/query/json/fields.ts has the same numbers.
enum class JsonReading : uint8_t {
  kValue,        // See expr/json_value.h.
  kIsContainer,  // 1 for an array or an object, and otherwise unset.
  kItems,        // Those of an array. Any other value has none.
  kSource,       // The value as it is written. Null is unset.
};

// One place within a value that the program's paths lead to or through.
struct JsonPlace {
  // The place of a property, or 0.
  uint32_t Find(Bytes name) const {
    if (!(marks & MarkOf(name))) return 0;
    const auto found = properties.find(name);
    return found == properties.end() ? 0 : found->second;
  }

  std::map<Bytes, uint32_t> properties;
  uint32_t number = 0;           // Among the places of all levels that have properties.
  uint64_t marks = 0;            // Those of their names.
  std::vector<uint32_t> within;  // All places below it.
};

// The places of the record, or of the items of one array. The first is the whole.
using JsonLevel = std::vector<JsonPlace>;

struct JsonField {
  JsonReading reading;
  uint32_t place;
};

class JsonLayout final : public FieldLayout {
 public:
  void Clear() override { fields.clear(), levels.clear(), objects = 0, repairs_names = false; }
  uint32_t AddLevel() override {
    return levels.emplace_back(1), static_cast<uint32_t>(levels.size() - 1);
  }
  Domain AddField(WordReader& in, uint32_t level, FieldUse use) override;
  // A record is checked whole.
  bool CanFault(uint32_t) const override { return false; }

  std::vector<JsonField> fields;
  std::vector<JsonLevel> levels;
  uint32_t objects = 0;
  // Whether broken bytes could read as a name, which then has U+FFFD, or could be mistaken for
  // one, which then has a lone surrogate.
  bool repairs_names = false;
};

}  // namespace lmview

#endif
