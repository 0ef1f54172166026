#include "exec/sort/cutoff.h"

#include <utility>

namespace lmview {

void Cutoff::Set(Bytes sort_key) {
  std::string key(sort_key.substr(0, SortKeySize(sort_key, descends_)));
  for (char& byte : key) byte = static_cast<char>(descends_ ? ~byte : byte);
  value_ = FirstValueOf(domain_, key, bytes_);
  dictionary_id_ = 0;
}

const CodeSet& Cutoff::PassingCodes(const Dictionary& dictionary) {
  if (std::exchange(dictionary_id_, dictionary.id) == dictionary.id) return passing_;
  const uint64_t last_code = dictionary.last_code;
  if (dictionary.entries) {
    std::vector<uint8_t> table(last_code + 1);
    for (size_t code = 0; code <= last_code; code++)
      table[code] = Passes(CanonicalAt(*dictionary.entries, code, canonical_));
    return passing_ = CodeSet(std::move(table));
  }
  const std::optional<uint64_t> turn =
      dictionary.FirstCode([this](const Value& value) { return Passes(value) == descends_; });
  passing_ =
      descends_ ? CodeSet(turn, {}, last_code) : CodeSet(dictionary.has_unset, turn, last_code);
  if (dictionary.has_unset && Passes({})) passing_.Add(CodeSet(0, 1, last_code));
  return passing_;
}

void Cutoff::Narrow(ColumnBatch& batch, bool keeps_ties) {
  Selection& rows = batch.selection();
  if (std::exchange(keeps_ties_, keeps_ties) != keeps_ties) dictionary_id_ = 0;
  const Dictionary* const scale = batch.ScaleOf(column_);
  if (scale && PassingCodes(*scale).empty()) return rows.SetAll(0);
  const CodedVector* const coded = batch.Codes(column_);
  if (coded &&
      (scale || (!coded->dictionary->grows && coded->dictionary->IsSmallFor(rows.size() / 2))))
    return PassingCodes(*coded->dictionary).Narrow(*coded, rows);
  const Vector& values = batch.Column(column_);
  rows.KeepIf([&](size_t row) { return Passes(CanonicalAt(values, row, canonical_)); });
}

}  // namespace lmview
