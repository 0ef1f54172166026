#include "format/json/layout.h"

namespace lmview {

Domain JsonLayout::AddField(WordReader& in, uint32_t level_number, FieldUse use) {
  // Above what lib/query/ allows. The walk recurses once for each name.
  constexpr uint32_t kMaxNames = 128;
  const JsonReading reading = in.TakeEnum(JsonReading::kSource);
  const uint32_t names = in.Take();
  Require(names <= kMaxNames && use.is_entered == use.is_list &&
          use.is_list == (reading == JsonReading::kItems));
  JsonLevel& level = levels[level_number];
  uint32_t path[kMaxNames + 1] = {0};
  for (uint32_t depth = 0; depth < names; depth++) {
    const Bytes name = in.TakeRun();
    Buffer repaired;
    repairs_names |= CanonicalFromUtf8(name, repaired).find("\xEF\xBF\xBD") != Bytes::npos;
    JsonPlace& outer = level[path[depth]];
    if (outer.marks == 0) outer.number = objects++;
    outer.marks |= MarkOf(name);
    const auto [property, is_new] =
        outer.properties.emplace(name, static_cast<uint32_t>(level.size()));
    path[depth + 1] = property->second;
    if (!is_new) continue;
    level.emplace_back();
    for (uint32_t above = 1; above <= depth; above++)
      level[path[above]].within.push_back(path[depth + 1]);
  }
  fields.push_back({reading, path[names]});
  return reading == JsonReading::kIsContainer ? Domain::kUnsigned : Domain::kBytes;
}

}  // namespace lmview
