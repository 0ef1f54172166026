// The types that some JSON values have, down through their objects and arrays.
#ifndef LMVIEW_FORMAT_JSON_OUTLINE_H_
#define LMVIEW_FORMAT_JSON_OUTLINE_H_

#include <map>
#include <string>
#include <vector>

#include "format/json/scanner.h"
#include "format/json/values.h"

namespace lmview {

// Null is of no kind. lib/arrow/json-types.ts has the same numbers.
enum class JsonKind : unsigned {
  kBoolean = 1,
  kSafeInteger = 2,  // Both a double and an int64 hold it.
  kLongInteger = 4,
  kReal = 8,
  kString = 16,
  kArray = 32,
  kObject = 64,
  kOther = 128,  // Only its source keeps all of it, or it has too many parts to describe.
};

class JsonOutline {
 public:
  // Takes one more value, as it is written. Throws ValueFault.
  void Add(Bytes source);
  // As JSON, which lib/arrow/json-types.ts reads:
  //
  //   outline = {"kinds": number, "members": [[name, outline]*], "item"?: outline}
  void Write(Buffer& out) const { root_.Write(out); }

 private:
  // What all the values have at one path.
  struct PathNode {
    size_t CountWithin() const;
    void Write(Buffer& out) const;

    unsigned kinds = 0;
    std::map<std::string, std::unique_ptr<PathNode>, std::less<>> members;
    std::vector<std::pair<Bytes, PathNode*>> members_in_order;
    std::unique_ptr<PathNode> item;
  };

  static JsonKind KindOfNumber(Bytes number);
  JsonKind KindOfScalar(Bytes source, bool has_escapes);
  // These three give the position after the value.
  const char* AddValue(const JsonScanner& in, const char* at, PathNode& node, size_t depth);
  const char* AddItems(const JsonScanner& in, const char* at, PathNode& array, size_t depth);
  const char* AddMembers(const JsonScanner& in, const char* at, PathNode& object, size_t depth);
  PathNode* MemberNamed(Bytes name, PathNode& object, size_t depth);
  void GiveUpOn(PathNode& node);

  PathNode root_;
  size_t node_count_ = 0;
  JsonTextReader texts_;
};

}  // namespace lmview

#endif
