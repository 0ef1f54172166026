// Edits JSON text. All that is not at the edit's path stays as it is written. Each step of an edit
// is two runs: a property's name as canonical text, and as JSON writes it. Set has a value, and
// Push items with commas between them.
#include "format/edit.h"
#include "format/json/scanner.h"
#include "format/json/values.h"

namespace lmview {
namespace {

Bytes Between(const char* begin, const char* end) {
  return {begin, static_cast<size_t>(end - begin)};
}

// What JSON.parse would make of a value, for a message.
const char* DescribeValue(Bytes value) {
  if (value[0] == '{' || value[0] == '[') return value[0] == '{' ? "an object" : "an array";
  if (value[0] == '"') return "text";
  return value[0] == 'n' ? "null" : value[0] <= '9' ? "a number" : "a boolean";
}

class JsonEditor {
 public:
  JsonEditor(const Edit& edit, Buffer& out) : edit_(edit), steps_(edit.Steps()), out_(out) {}

  void EditRecord(Bytes record) {
    const JsonScanner in(record);
    const char* const start =
        in.SkipSpace(record.data() + (StartsWith(record, "\xEF\xBB\xBF") ? 3 : 0));
    bool has_escapes;
    if (in.At(start) != '{') {
      const Bytes value = Between(start, in.SkipValue(start, has_escapes));
      edit_.Refuse(std::string("the record is ") + DescribeValue(value) + ", and no object");
    }
    const char* const end = in.SkipSpace(EditObject(Between(start, in.end())));
    if (end != in.end()) in.Refuse(end);
  }

 private:
  // Calls `visit` with whether each property has this name, all its text, and its value. Gives the
  // end of the object.
  template <typename Visit>
  const char* VisitProperties(Bytes text, Bytes name, Visit visit) {
    const JsonScanner in(text);
    const char* at = text.data();
    for (bool has_next = in.HasFirst(at, '}'); has_next; has_next = in.GoesOn(at, '}')) {
      const char* const start = at;
      bool has_escapes = false;
      at = in.SkipString(at, has_escapes);
      const bool is_named = names_.Read(Between(start + 1, at - 1), has_escapes) == name;
      const char* const value = in.Expect(at, ':');
      at = in.SkipValue(value, has_escapes);
      visit(is_named, Between(start, at), Between(value, at));
    }
    return at;
  }

  // Takes the next step into the object that `text` starts with. Gives the end of that.
  const char* EditObject(Bytes text) {
    const Bytes name = steps_.TakeRun(), written = steps_.TakeRun();
    const bool unsets = edit_.action == Action::kUnset;
    if (unsets && steps_.ended()) return CopyWithout(text, name);
    Bytes old;
    bool is_empty = true;
    // The last of two equal names wins.
    const char* const end = VisitProperties(text, name, [&](bool is_named, Bytes, Bytes value) {
      if (is_named) old = value;
      is_empty = false;
    });
    if (unsets && !StartsWith(old, "{")) return out_.Append(Between(text.data(), end)), end;
    const char* const place = old.empty() ? end - 1 : old.data();
    out_.Append(Between(text.data(), place));
    if (old.empty()) {
      if (!is_empty) out_.Put(',');
      out_.Append(written);
      out_.Put(':');
    }
    PutEdited(old == "null" ? Bytes() : old);
    out_.Append(Between(place + old.size(), end));
    return end;
  }

  const char* CopyWithout(Bytes text, Bytes name) {
    out_.Put('{');
    const size_t start = out_.size();
    const char* const end = VisitProperties(text, name, [&](bool is_named, Bytes property, Bytes) {
      if (is_named) return;
      if (out_.size() > start) out_.Put(',');
      out_.Append(property);
    });
    out_.Put('}');
    return end;
  }

  void Expect(Bytes old, const char* subject, Bytes wanted) const {
    if (old.empty() || DescribeValue(old) == wanted) return;
    edit_.Refuse(std::string(subject) + " is " + DescribeValue(old) + ", and not " +
                 std::string(wanted));
  }

  // `old` is empty if the value is unset.
  void PutEdited(Bytes old) {
    if (!steps_.ended()) {
      Expect(old, "a value on the way", "an object");
      EditObject(old.empty() ? "{}" : old);
    } else if (edit_.computes()) {
      Expect(old, "it", "a number");
      const double result = edit_.Compute(old.empty() ? 0 : ParseJsonNumber(old));
      if (!std::isfinite(result)) edit_.Refuse("the result is too large for a number");
      PutJsonNumber(result, out_);
    } else if (edit_.action == Action::kPush) {
      Expect(old, "it", "an array");
      if (old.empty()) old = "[]";
      const char* at = old.data();
      out_.Append(old.substr(0, old.size() - 1));
      if (JsonScanner(old).HasFirst(at, ']') && !edit_.bytes.empty()) out_.Put(',');
      out_.Append(edit_.bytes);
      out_.Put(']');
    } else {
      out_.Append(edit_.bytes);
    }
  }

  const Edit& edit_;
  WordReader steps_;
  Buffer& out_;
  JsonTextReader names_;
};

}  // namespace

void EditJson(Bytes record, const Edit& edit, Buffer& out) {
  JsonEditor(edit, out).EditRecord(record);
}

}  // namespace lmview
