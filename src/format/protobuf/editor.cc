// Edits a message in its wire format. Every field that is not the edit's keeps its bytes and its
// place. The steps of an edit are:
//
//   step = flags field (field bits bits run)?
//
// A field is described as in layout.h. A step into a map also has the entry's key field, and the
// key. Set and Push have whole fields with their tags.
#include "format/protobuf/arithmetic.h"
#include "format/protobuf/fields.h"

namespace lmview {
namespace {

struct Step {
  explicit Step(WordReader& in) : flags(in.Take()), field(TakeWireField(in)) {
    if (!(flags & kHasKey)) return;
    key_field = TakeWireField(in);
    key = {true, in.TakeBits(), in.TakeRun()};
    Require(holds_messages() && (key_field.tag & 7) == WireTypeOf(key_field.scalar));
  }

  bool holds_messages() const {
    return (field.tag & 7) == kLength || (field.tag & 7) == kStartGroup;
  }
  // 0 unless it is a list of numbers.
  uint32_t packed_tag() const {
    return flags & kIsList && !holds_messages() ? (field.tag & ~7u) + kLength : 0;
  }

  uint32_t flags;
  WireField field;
  WireField key_field{};
  Value key{};
};

bool HasKey(const Message& entry, const Step& step) {
  Value key = step.key_field.fallback;
  VisitFields(entry, entry.begin, [&](uint32_t tag, const Byte* at) {
    if (tag == step.key_field.tag) key = ScalarAt(step.key_field.scalar, at, entry.end);
    return true;
  });
  Buffer repaired;
  return key.bits == step.key.bits && CanonicalFromUtf8(key.bytes, repaired) == step.key.bytes;
}

// Where a message has one step's field.
struct Occurrences {
  Occurrences(const Message& message, const Step& step) {
    const WireField& field = step.field;
    const bool has_rules = field.rule_count > 0 && !(step.flags & kIsList);
    for (const Byte* at = message.begin; at < message.end;) {
      const Byte* const start = at;
      const uint32_t tag = TakeTag(at, message.end);
      const Byte* const value = at;
      at = SkipValue(at, message.end, tag, message.depth);
      const bool is_own =
          (tag == field.tag || tag == step.packed_tag()) &&
          (!(step.flags & kHasKey) || HasKey(InnerMessage(message, tag, value), step));
      const bool counts = has_rules ? Counts(field, tag, value) : is_own;
      if (is_own || counts) count++;
      if (is_own) last = start, after_last = at;
      if (counts && !is_own) first_part = current = nullptr;
      if (counts && is_own) first_part = current && !(step.flags & kHasKey) ? first_part : start;
      if (counts && is_own) current = value;
      if (!last && !after_last && tag >> 3 > field.tag >> 3) after_last = start;
    }
    if (!after_last) after_last = message.end;
    if (!last) last = after_last;
  }

  size_t count = 0;  // With those of the other members of its oneof.
  // The last one. If there is none, both are where it belongs.
  const Byte* last = nullptr;
  const Byte* after_last = nullptr;
  const Byte* current = nullptr;     // The value that counts, if the field is set.
  const Byte* first_part = nullptr;  // Where the first of a message's parts starts.
};

// Puts the size of all from `start` on before it.
void InsertLength(size_t start, Buffer& out) {
  const size_t size = out.size() - start;
  out.PutVarint(size);
  std::rotate(out.data() + start, out.data() + start + size, out.data() + out.size());
}

class MessageEditor {
 public:
  MessageEditor(const Edit& edit, Buffer& out) : edit_(edit), steps_(edit.Steps()), out_(out) {}

  // Takes the next step, and appends the edited message.
  void Apply(const Message& message) {
    const Step step(steps_);
    const Occurrences found(message, step);
    if (edit_.action == Action::kUnset && !found.current) return Copy(message.begin, message.end);
    if (edit_.action == Action::kPush && steps_.ended()) return Push(message, step, found);
    const bool has_others = found.count > (found.last < found.after_last);
    const auto copy = [&](const Byte* begin, const Byte* end) {
      has_others ? CopyWithout(step, {begin, end, message.depth}) : Copy(begin, end);
    };
    copy(message.begin, found.last);
    if (!steps_.ended()) {
      PutInner(message, step, found);
    } else if (edit_.computes()) {
      PutComputed(message, step, found);
    } else {
      out_.Append(edit_.bytes);
    }
    copy(found.after_last, message.end);
  }

 private:
  void Copy(const Byte* begin, const Byte* end) { out_.Append(BytesOf(begin, end)); }

  // Leaves out the field, and the other members of its oneof.
  void CopyWithout(const Step& step, const Message& fields) {
    const Byte* start = fields.begin;
    VisitFields(fields, start, [&](uint32_t tag, const Byte* at) {
      const Message one{start, SkipValue(at, fields.end, tag, fields.depth), fields.depth};
      if (Occurrences(one, step).count == 0) Copy(one.begin, one.end);
      return start = one.end, true;
    });
  }

  // Numbers join the last packed run, so that many pushes leave what one put would.
  void Push(const Message& message, const Step& step, const Occurrences& found) {
    const Message items = MessageIn(edit_.bytes, 0);
    const Byte *old = found.last, *added = items.begin;
    const bool joins = found.current && !edit_.bytes.empty() &&
                       TakeTag(old, message.end) == step.packed_tag() &&
                       TakeTag(added, items.end) == step.packed_tag();
    Copy(message.begin, joins ? old : found.after_last);
    if (joins) {
      Require(SkipValue(added, items.end, step.packed_tag(), 0) == items.end);
      const Message run = MessageIn(ContentAt(old), 0);
      for (const Byte* item = run.begin; item < run.end;)
        item = SkipValue(item, run.end, step.field.tag, 0);
      out_.PutVarint(ContentAt(old).size() + ContentAt(added).size());
      out_.Append(ContentAt(old));
    }
    out_.Append(joins ? ContentAt(added) : edit_.bytes);
    Copy(found.after_last, message.end);
  }

  void PutComputed(const Message& message, const Step& step, const Occurrences& found) {
    const WireField& field = step.field;
    Require((field.tag & 7) == WireTypeOf(field.scalar) && !(step.flags & kIsList));
    const Value old =
        found.current ? ScalarAt(field.scalar, found.current, message.end) : field.fallback;
    const uint64_t result = ComputeScalar(field.scalar, old.bits, edit_);
    if (result == 0 && step.flags & kDropsZero) return;
    out_.PutVarint(field.tag);
    PutScalar(field.scalar, result, out_);
  }

  void PutInner(const Message& message, const Step& step, const Occurrences& found) {
    Require(step.holds_messages() && message.depth < kMaxMessageDepth);
    Buffer joined;
    if (found.current) {
      // A message that comes in parts means the same as their concatenation.
      VisitFields(message, found.first_part, [&](uint32_t tag, const Byte* at) {
        if (tag != step.field.tag) return true;
        const Message part = InnerMessage(message, tag, at);
        VisitFields(part, part.begin, [](uint32_t, const Byte*) { return true; });
        joined.Append(BytesOf(part.begin, part.end));
        return at < found.current;
      });
    } else if (step.flags & kHasRequired) {
      edit_.Refuse("a message on the way is not set, and has required fields. Set it whole");
    } else if (step.flags & kHasKey) {
      const bool is_text = step.key_field.scalar == Scalar::kString;
      joined.PutVarint(step.key_field.tag);
      PutScalar(step.key_field.scalar, is_text ? step.key.bytes.size() : step.key.bits, joined);
      joined.Append(step.key.bytes);
    }
    out_.PutVarint(step.field.tag);
    const size_t start = out_.size();
    Apply(MessageIn(joined.bytes(), message.depth + !(step.flags & kHasKey)));
    (step.field.tag & 7) == kLength ? InsertLength(start, out_)
                                    : out_.PutVarint(step.field.tag + 1);
  }

  const Edit& edit_;
  WordReader steps_;
  Buffer& out_;
};

}  // namespace

void EditMessage(Bytes record, const Edit& edit, Buffer& out) {
  MessageEditor(edit, out).Apply(MessageIn(record, 1));
}

}  // namespace lmview
