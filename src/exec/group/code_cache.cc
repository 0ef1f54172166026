#include "exec/group/code_cache.h"

namespace lmview {
namespace {

// Clearing this many slots takes about as long as hashing one row.
constexpr size_t kSlotsPerRow = 128;

}  // namespace

// Keeps what it knows, if the dictionary's scale is the slots' own, shifted.
bool CodeCache::ExtendTo(const Dictionary& dictionary, size_t most_added) {
  const Scale& scale = dictionary.scale;
  if (!scale_ || scale.unit != scale_->unit || scale.digits != scale_->digits ||
      scale.step != scale_->step || scale.step == 0) {
    return false;
  }
  const bool is_below = (scale.base - scale_->base) >> 63;
  const uint64_t distance = is_below ? scale_->base - scale.base : scale.base - scale_->base;
  const uint64_t steps = distance / scale.step;
  if (distance % scale.step != 0 || steps > kMaxSlots) return false;
  const size_t before = is_below ? steps : 0, first = is_below ? 0 : steps;
  const size_t size = std::max<size_t>(before + slots_.size(), first + dictionary.last_code + 1);
  if (size > kMaxSlots || size - slots_.size() > most_added) return false;
  slots_.insert(slots_.begin(), before, kNoGroup);
  slots_.resize(size, kNoGroup);
  scale_->base -= before * scale.step;
  first_slot_ = first;
  return true;
}

bool CodeCache::Adopt(const Dictionary& dictionary, size_t rows, GroupTable& table) {
  if (dictionary.last_code >= kMaxSlots) return false;
  const size_t codes = dictionary.last_code + 1, most_added = rows * kSlotsPerRow;
  if (dictionary.id == dictionary_id_) {
    if (dictionary.grows) slots_.resize(codes, kNoGroup);
    return true;
  }
  if (dictionary.entries || !ExtendTo(dictionary, most_added)) {
    if (codes > most_added) return false;
    Reset(codes);
    scale_ = dictionary.entries ? std::nullopt : std::optional(dictionary.scale);
  }
  dictionary_id_ = dictionary.id;
  lends_first_slot_ = scale_ && dictionary.has_unset;
  // The entries of a small dictionary have mostly been met in those before it.
  if (dictionary.entries && !dictionary.grows && codes <= rows) {
    Selection all;
    all.SetAll(codes);
    table.Find({dictionary.entries}, all, slots_.data());
  }
  return true;
}

}  // namespace lmview
