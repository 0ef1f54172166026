#include "store/env/copy_on_write_map.h"

#include <cstdint>

namespace lmview {

CopyOnWriteMap::~CopyOnWriteMap() {
  for (const Map& map : maps_) {
    if (map.loans == 0) private_pages::Unmap(map.base, map.size);
  }
}

char* CopyOnWriteMap::Lend(size_t offset, size_t size) {
  if (!private_pages::kCanDiscard) {
    const size_t lead = offset % private_pages::kAlignment;
    char* base = AddMap(offset - lead, lead + size);
    if (base) maps_.back().loans++;
    return base ? base + lead : nullptr;
  }
  if (maps_.empty() || maps_.back().size < offset + size) {
    size_t cover = size_t{1} << 20;
    while (cover < offset + size) cover *= 2;
    if (!AddMap(0, cover)) return nullptr;
  }
  Map& map = maps_.back();
  if (!private_pages::Discard(file_, map.base, offset, size)) return nullptr;
  map.loans++;
  return map.base + offset;
}

void CopyOnWriteMap::TakeBack(const char* loan) {
  for (auto map = maps_.rbegin(); map != maps_.rend(); ++map) {
    const size_t offset =
        reinterpret_cast<uintptr_t>(loan) - reinterpret_cast<uintptr_t>(map->base);
    if (offset >= map->size || map->loans == 0) continue;
    map->loans--;
    if (!private_pages::kCanDiscard) {
      private_pages::Unmap(map->base, map->size);
      maps_.erase(std::next(map).base());
    }
    return;
  }
}

void CopyOnWriteMap::Close() {
  for (const Map& map : maps_) private_pages::Blank(map.base, map.size);
}

char* CopyOnWriteMap::AddMap(size_t offset, size_t size) {
  char* base = private_pages::Map(file_, offset, size);
  if (base) maps_.push_back({base, size, 0});
  return base;
}

}  // namespace lmview
