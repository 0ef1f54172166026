#include "format/json/outline.h"

#include <charconv>

namespace lmview {
namespace {

// Arrow's readers refuse types that nest 64 deep.
constexpr size_t kMaxOutlineDepth = 16;
// An object with more names than this, over all values, has data for its names.
constexpr size_t kMaxOutermostMembers = 2000, kMaxInnerMembers = 100;
constexpr size_t kMaxNodes = 4000;
// As many as tell any double from its neighbours.
constexpr size_t kMaxRealDigits = 17;

unsigned BitOf(JsonKind kind) { return static_cast<unsigned>(kind); }

size_t SignificantDigitsOf(Bytes number) {
  const Bytes mantissa = number.substr(0, number.find_first_of("eE"));
  const size_t first = mantissa.find_first_of("123456789");
  if (first == Bytes::npos) return 0;
  const Bytes digits = mantissa.substr(first, mantissa.find_last_of("123456789") + 1 - first);
  return digits.size() - (digits.find('.') != Bytes::npos);
}

}  // namespace

void JsonOutline::Add(Bytes source) { AddValue(JsonScanner(source), source.data(), root_, 0); }

JsonKind JsonOutline::KindOfNumber(Bytes number) {
  constexpr int64_t kMaxSafe = int64_t{1} << 53;
  const char* const end = number.data() + number.size();
  int64_t integer = 0;
  const auto [stop, error] = std::from_chars(number.data(), end, integer);
  if (stop == end && error == std::errc() && number != "-0")
    return integer >= -kMaxSafe && integer <= kMaxSafe ? JsonKind::kSafeInteger
                                                       : JsonKind::kLongInteger;
  const size_t digits = SignificantDigitsOf(number);
  const double real = ParseJsonNumber(number);
  const bool is_in_range = std::isfinite(real) && (real != 0 || digits == 0);
  return is_in_range && digits <= kMaxRealDigits ? JsonKind::kReal : JsonKind::kOther;
}

JsonKind JsonOutline::KindOfScalar(Bytes source, bool has_escapes) {
  if (source[0] == 't' || source[0] == 'f') return JsonKind::kBoolean;
  if (source[0] != '"') return KindOfNumber(source);
  // An escape may spell a lone surrogate, which UTF-8 cannot.
  return !has_escapes || IsUtf8(texts_.Read(source.substr(1, source.size() - 2), true))
             ? JsonKind::kString
             : JsonKind::kOther;
}

const char* JsonOutline::AddValue(const JsonScanner& in, const char* at, PathNode& node,
                                  size_t depth) {
  const char first = in.At(at);
  const bool is_container = first == '{' || first == '[';
  if (is_container) {
    const JsonKind kind = first == '{' ? JsonKind::kObject : JsonKind::kArray;
    if ((node.kinds |= BitOf(kind)) == BitOf(kind) && depth < kMaxOutlineDepth)
      return kind == JsonKind::kObject ? AddMembers(in, at, node, depth)
                                       : AddItems(in, at, node, depth);
    GiveUpOn(node);
  }
  bool has_escapes = false;
  const char* const after = in.SkipValue(at, has_escapes);
  if (!is_container && first != 'n')
    node.kinds |= BitOf(KindOfScalar({at, static_cast<size_t>(after - at)}, has_escapes));
  return after;
}

const char* JsonOutline::AddItems(const JsonScanner& in, const char* at, PathNode& array,
                                  size_t depth) {
  if (!array.item) array.item = std::make_unique<PathNode>(), node_count_++;
  for (bool has_next = in.HasFirst(at, ']'); has_next; has_next = in.GoesOn(at, ']'))
    at = AddValue(in, at, *array.item, depth + 1);
  return at;
}

const char* JsonOutline::AddMembers(const JsonScanner& in, const char* at, PathNode& object,
                                    size_t depth) {
  const char* const start = at;
  const auto& known = object.members_in_order;
  size_t position = 0;
  for (bool has_next = in.HasFirst(at, '}'); has_next; has_next = in.GoesOn(at, '}'), position++) {
    bool has_escapes = false;
    const char* const after = in.SkipString(at, has_escapes);
    const Bytes name = texts_.Read(Bytes(at + 1, after - at - 2), has_escapes);
    // Most objects have their names in the order of the first.
    PathNode* const member = position < known.size() && known[position].first == name
                                 ? known[position].second
                                 : MemberNamed(name, object, depth);
    if (!member) return GiveUpOn(object), in.SkipValue(start, has_escapes);
    at = AddValue(in, in.Expect(after, ':'), *member, depth + 1);
  }
  return at;
}

// Null if the object can have no such member.
JsonOutline::PathNode* JsonOutline::MemberNamed(Bytes name, PathNode& object, size_t depth) {
  if (const auto found = object.members.find(name); found != object.members.end())
    return found->second.get();
  const size_t count = object.members.size();
  const bool has_room = depth == 0 ? count < kMaxOutermostMembers
                                   : count < kMaxInnerMembers && node_count_ < kMaxNodes;
  // Arrow's C interface ends a name at NUL.
  if (!has_room || !IsUtf8(name) || name.find('\0') != Bytes::npos) return nullptr;
  const auto& [own_name, member] =
      *object.members.emplace(name, std::make_unique<PathNode>()).first;
  node_count_++;
  return object.members_in_order.emplace_back(own_name, member.get()).second;
}

void JsonOutline::GiveUpOn(PathNode& node) {
  node_count_ -= node.CountWithin();
  node = {};
  node.kinds = BitOf(JsonKind::kOther);
}

size_t JsonOutline::PathNode::CountWithin() const {
  size_t count = item ? 1 + item->CountWithin() : 0;
  for (const auto& [name, member] : members_in_order) count += 1 + member->CountWithin();
  return count;
}

void JsonOutline::PathNode::Write(Buffer& out) const {
  out.Append("{\"kinds\":" + std::to_string(kinds) + ",\"members\":[");
  for (const auto& [name, member] : members_in_order) {
    out.Append(member == members_in_order[0].second ? "[" : ",[");
    PutJsonString(name, out);
    out.Put(',');
    member->Write(out);
    out.Put(']');
  }
  out.Put(']');
  if (item) out.Append(",\"item\":"), item->Write(out);
  out.Put('}');
}

}  // namespace lmview
