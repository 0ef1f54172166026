// What an index is. docs/internals/formats.md describes the stored bytes.
#ifndef LMVIEW_INDEX_DEFINITION_H_
#define LMVIEW_INDEX_DEFINITION_H_

#include <string>

#include "index/index_kind.h"

namespace lmview {

// Each thread needs its own, since its kind keeps buffers.
class Definition {
 public:
  // Version 1 of the catalog stores no tag, since it has only trees.
  enum class Tag : uint8_t { kTree };

  static std::string Encode(Bytes database, Bytes name, Bytes labels, bool unique, Bytes program);

  // Throws if the bytes are no definition.
  explicit Definition(Bytes encoded);
  Definition(const Definition&) = delete;
  Definition& operator=(const Definition&) = delete;

  // Whether the two make the same entries under the same rule, whatever their fields are called.
  bool IsLike(const Definition& other) const {
    return tag == other.tag && unique == other.unique && words_ == other.words_;
  }

  IndexKind& kind() const { return *kind_; }

  const std::string bytes;
  Tag tag = Tag::kTree;
  Bytes database;  // Empty for the root.
  Bytes name;
  Bytes labels;  // The fields' paths as JSON, for people.
  bool unique;
  Program program;

 private:
  std::vector<uint32_t> words_;
  std::unique_ptr<IndexKind> kind_;
};

}  // namespace lmview

#endif
