// What an index is. docs/internals/formats.md describes the stored bytes.
#ifndef LMVIEW_INDEX_DEFINITION_H_
#define LMVIEW_INDEX_DEFINITION_H_

#include <string>

#include "index/index_kind.h"

namespace lmview {

// Each thread needs its own, since its kind keeps buffers.
class Definition {
 public:
  // Version 1 of the catalog has only the first. lib/native/addon.ts has the same numbers.
  enum class Tag : uint8_t { kTree, kColumns, kLaterTree, kExpiringTree, kChangeLog, kWords };
  enum Tolerance { kMustBeKnown, kMayBeUnknown };

  // The words are a program, and then whatever else the kind needs.
  static std::string Encode(Bytes database, Bytes name, Bytes labels, Tag tag, bool unique,
                            Bytes words);

  // Throws if the bytes are no definition.
  explicit Definition(Bytes encoded, Tolerance tolerance = kMustBeKnown);
  Definition(const Definition&) = delete;
  Definition& operator=(const Definition&) = delete;

  // Whether the two make the same entries under the same rule, whatever their fields are called
  // and their limits are.
  bool IsLike(const Definition& other) const {
    return tag == other.tag && unique == other.unique &&
           std::equal(words_.begin(), words_.end() - limit_words(), other.words_.begin(),
                      other.words_.end() - other.limit_words());
  }

  IndexKind& kind() const { return *kind_; }
  // False if a later release has made it, with a kind or a program that this one lacks.
  bool is_known() const { return is_known_; }
  // The last words, which change no entry: how long records or changes are kept.
  WordReader limits() const {
    return {words_.data() + words_.size() - limit_words(), limit_words()};
  }
  // The words after the program.
  WordReader settings() const { return {words_.data() + words_[0], words_.size() - words_[0]}; }

  const std::string bytes;
  Tag tag = Tag::kTree;
  Bytes database;  // Empty for the root.
  Bytes name;      // Empty for a change log.
  Bytes labels;    // The fields' paths as JSON, for people.
  bool unique;     // For any kind: whether it is a constraint, which no write may pass by.
  Program program;

 private:
  size_t limit_words() const {
    const size_t count = tag == Tag::kChangeLog ? 4 : tag == Tag::kExpiringTree ? 2 : 0;
    return std::min(count, words_.size());
  }

  std::vector<uint32_t> words_;
  std::unique_ptr<IndexKind> kind_;
  bool is_known_ = true;
};

}  // namespace lmview

#endif
