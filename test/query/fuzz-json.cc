// Fuzzes the reader of JSON against a plain parser that makes a tree. Usage: fuzz-json SEED ROUNDS
#include <map>

#include "format/json/reader.h"
#include "fuzz.h"

namespace lmview {

// In place of src/format/formats.cc, which would bring in every other format.
std::unique_ptr<FieldLayout> FieldLayout::For(Content) { return std::make_unique<JsonLayout>(); }

namespace {

using Path = std::vector<std::string>;

template <size_t kCount>
std::string OneOf(const char* const (&texts)[kCount]) {
  return texts[Below(kCount)];
}

std::string Space() { return Below(5) ? "" : OneOf({" ", "\t", "\r\n", "                  "}); }

std::string Digits() {
  std::string digits(1 + Below(Below(4) ? 3 : 40), '0');
  for (char& digit : digits) digit += static_cast<char>(Below(10));
  return digits;
}

std::string RandomNumber() {
  return OneOf({"", "", "-"}) + (Below(3) ? std::to_string(Below(20)) : "1" + Digits()) +
         (Below(3) ? "" : "." + Digits()) + (Below(5) ? "" : OneOf({"e", "E+", "e-"}) + Digits());
}

std::string RandomString() {
  if (Below(3) == 0) return OneOf({"\"a\"", "\"\\u0061\""});
  std::string text = "\"";
  for (uint32_t count = Below(Below(5) ? 3 : 40); count > 0; count--) {
    text += Below(6)
                ? OneOf({"a", "a", "b"})
                : OneOf({"\\u0061", "\\\"", "\\\\", "\\/", "\\n", "\\u00E9", "\\ud83d", "\\ude00",
                         "\\u0000", "\xC3\xA9", "\xF0\x9F", "\xED\xA0\xBD", "\xFF", "\x7F"});
  }
  return text + '"';
}

std::string RandomValue(int depth) {
  const uint32_t kind = depth == 0 && Below(9) ? 0 : depth > 3 ? 3 + Below(5) : Below(8);
  if (kind > 2) {
    return kind == 3  ? OneOf({"true", "false", "null"})
           : kind < 6 ? RandomNumber()
                      : RandomString();
  }
  const bool is_object = kind < 2;
  std::string text = (is_object ? "{" : "[") + Space();
  for (uint32_t count = Below(5); count > 0; count--) {
    if (is_object) {
      text += Below(6) ? OneOf({"\"a\"", "\"b\"", "\"\\u0061\"", "\"\""}) : RandomString();
      text += Space() + ":" + Space();
    }
    text += RandomValue(depth + 1) + Space() + (count > 1 ? "," + Space() : "");
  }
  return text + (is_object ? "}" : "]");
}

std::string RandomRecord() {
  std::string record = (Below(20) ? "" : "\xEF\xBB\xBF") + Space() + RandomValue(0) + Space();
  const size_t at = Below(record.size());
  const char byte = Below(3) ? "{}[],:\"\\0-.eu \x1F"[Below(16)] : static_cast<char>(Below(256));
  const uint32_t choice = Below(10);
  if (choice == 0) record.resize(at);
  if (choice == 1) record.erase(at, 1);
  if (choice == 2) record.insert(at, 1, byte);
  if (choice == 3) record[at] = byte;
  return record;
}

struct Tree {
  const Tree* Find(const Path& path) const {
    const Tree* tree = this;
    for (const std::string& name : path) {
      const auto found = tree->properties.find(name);
      if (found == tree->properties.end()) return nullptr;
      tree = &found->second;
    }
    return tree;
  }

  char first = 0;
  std::string value;  // As expr/json_value.h has it, or empty if it is unset.
  std::vector<Tree> items;
  std::map<std::string, Tree> properties;
};

// RFC 8259, a byte at a time.
class PlainParser {
 public:
  static std::optional<Tree> Parse(Bytes record) try {
    Buffer repaired;
    PlainParser parser{std::string(CanonicalFromUtf8(record, repaired))};
    parser.Takes("\xEF\xBB\xBF");
    Tree tree = parser.TakeValue();
    Need(parser.at_ == parser.text_.size());
    return tree;
  } catch (const Malformed&) {
    return std::nullopt;
  }

 private:
  struct Malformed {};

  explicit PlainParser(std::string text) : text_(std::move(text)) {}

  static void Need(bool holds) {
    if (!holds) throw Malformed{};
  }

  bool Takes(Bytes word) {
    return text_.compare(at_, word.size(), word) == 0 && (at_ += word.size());
  }
  bool TakesOneOf(Bytes bytes) { return bytes.find(text_[at_]) != Bytes::npos && ++at_; }

  bool TakesRunOf(Bytes bytes) {
    const size_t start = at_;
    while (TakesOneOf(bytes)) continue;
    return at_ > start;
  }

  void SkipSpace() { TakesRunOf(" \t\r\n"); }

  std::string TakeNumber() {
    constexpr Bytes kDigits = "0123456789";
    const size_t start = at_;
    Takes("-");
    Need(Takes("0") || TakesRunOf(kDigits));
    if (Takes(".")) Need(TakesRunOf(kDigits));
    if (TakesOneOf("eE")) TakesOneOf("+-"), Need(TakesRunOf(kDigits));
    char out[kJsonNumberSize];
    const double number = std::strtod(text_.substr(start, at_ - start).c_str(), nullptr);
    return std::string(WriteJsonNumber(number, out));
  }

  uint32_t TakeUnit() {
    for (int i = 0; i < 4; i++) Need(TakesOneOf("0123456789abcdefABCDEF"));
    return std::stoul(text_.substr(at_ - 4, 4), nullptr, 16);
  }

  std::string TakeString() {
    Need(Takes("\""));
    Buffer text;
    while (!Takes("\"")) {
      if (Takes("\\u")) {
        uint32_t point = TakeUnit();
        if (const size_t after = at_; point >= 0xD800 && point < 0xDC00 && Takes("\\u")) {
          const uint32_t low = TakeUnit();
          if (low < 0xDC00 || low > 0xDFFF) at_ = after;
          if (at_ != after) point = 0x10000 + (point - 0xD800) * 0x400 + (low - 0xDC00);
        }
        PutCharacter(point, text);
      } else if (constexpr Bytes kEscapes = "\"\\/bfnrt"; Takes("\\")) {
        Need(TakesOneOf(kEscapes));
        text.Put("\"\\/\b\f\n\r\t"[kEscapes.find(text_[at_ - 1])]);
      } else {
        Need(static_cast<unsigned char>(text_[at_]) >= ' ');
        text.Put(text_[at_++]);
      }
    }
    return std::string(text.bytes());
  }

  void TakeMembers(Tree& tree, Bytes closer) {
    if (SkipSpace(), Takes(closer)) return;
    do {
      if (tree.first == '[') {
        tree.items.push_back(TakeValue());
        continue;
      }
      const std::string name = (SkipSpace(), TakeString());
      SkipSpace(), Need(Takes(":"));
      tree.properties[name] = TakeValue();
    } while (Takes(","));
    Need(Takes(closer));
  }

  Tree TakeValue() {
    Tree tree;
    SkipSpace();
    tree.first = text_[at_];
    if (TakesOneOf("[{")) {
      TakeMembers(tree, tree.first == '[' ? "]" : "}");
    } else if (Takes("true") || Takes("false")) {
      tree.value = JsonBool(tree.first == 't').bytes;
    } else if (!Takes("null")) {
      tree.value = tree.first == '"' ? '"' + TakeString() : TakeNumber();
    }
    SkipSpace();
    return tree;
  }

  const std::string text_;
  size_t at_ = 0;
};

Path RandomPath(size_t most) {
  Path path(Below(9) ? 1 + Below(most) : 0);
  for (std::string& name : path)
    name = Below(9) ? OneOf({"a", "b"}) : OneOf({"", "\xEF\xBF\xBD", "\xED\xA0\xBD"});
  return path;
}

// A program that asks for `operand` at `path`, or at `within` in an item of the array there. It
// selects the value at `other` and the array's length.
class RandomProgram {
 public:
  RandomProgram() {
    Put(0, Content::kJson, Op::kWhere);
    if (asks_items) PutStep(Op::kSomeMessage, JsonReading::kItems, path);
    PutStep(Op::kRead, JsonReading::kValue, asks_items ? within : path);
    Put(Op::kText, Relation::kEqual, TextForm::kStored), PutRun(operand);
    Put(Op::kSelect), PutStep(Op::kRead, JsonReading::kValue, other);
    Put(Op::kSelect, Op::kLength), PutStep(Op::kItems, JsonReading::kItems, path);
    words_[0] = static_cast<uint32_t>(words_.size());
    program.Parse(words_.data(), words_.size());
  }

  bool Holds(const Tree& record) const {
    const auto is_operand = [this](const Tree* tree) { return tree && tree->value == operand; };
    const Tree* const tree = record.Find(path);
    if (!asks_items || !tree) return is_operand(tree);
    return std::any_of(tree->items.begin(), tree->items.end(),
                       [&](const Tree& item) { return is_operand(item.Find(within)); });
  }

  const Path path = RandomPath(2), other = RandomPath(3),
             within = Below(2) ? RandomPath(1) : Path();
  const bool asks_items = Below(3) == 0;
  const std::string operand = PlainParser::Parse(Below(2)   ? "\"a\""
                                                 : Below(4) ? RandomString()
                                                            : RandomNumber())
                                  ->value;
  Program program;

 private:
  template <typename... Words>
  void Put(Words... words) {
    (words_.push_back(static_cast<uint32_t>(words)), ...);
  }

  void PutRun(std::string text) {
    Put(text.size());
    text.append(3, '\0');
    for (size_t at = 0; at + 3 < text.size(); at += 4) Put(Load<uint32_t>(&text[at]));
  }

  void PutStep(Op op, JsonReading reading, const Path& names) {
    Put(op, reading, names.size());
    for (const std::string& name : names) PutRun(name);
  }

  std::vector<uint32_t> words_;
};

enum Outcome { kMiss, kMatch, kFault };

void CheckColumns(const RandomProgram& asked, JsonReader& reader, const Tree& record) {
  const Program& program = asked.program;
  Selection rows;
  rows.SetAll(1);
  Vector values, lengths, items;
  values.Reset(Domain::kBytes, 1), lengths.Reset(Domain::kUnsigned, 1),
      items.Reset(Domain::kBytes, 0);
  reader.Read(program.columns[program.selected[0]], rows, values);
  reader.Read(program.columns[program.selected[1]], rows, lengths);
  reader.ReadItems(program.PathOf(program.selected[1]), 0, items);

  const Tree *const value = record.Find(asked.other), *const array = record.Find(asked.path);
  Expect((values[0].is_set ? values[0].bytes : "") == (value ? value->value : ""), "a value");
  Expect(lengths[0].is_set == (array && array->first == '['), "whether there is an array");
  Expect(items.size() == (array ? array->items.size() : 0), "the count of items");
  Expect(!lengths[0].is_set || lengths[0].bits == items.size(), "a length");
  for (size_t i = 0; i < items.size(); i++) {
    const std::optional<Tree> item = PlainParser::Parse(items[i].bytes);
    Expect(item && item->value == array->items[i].value, "an item");
  }
}

Outcome Check(const RandomProgram& asked, JsonReader& reader, const std::string& text) {
  const auto block = ExactCopy(text.data(), text.size());
  const lmv_row row{{}, {text.size(), block.get()}};
  const std::optional<Tree> record = PlainParser::Parse(text);
  Selection candidates, matches;
  candidates.SetAll(1), matches.SetAll(1);
  // A new one, since a prefilter rests after a batch in which most records pass.
  JsonReader(asked.program).Prefilter(Records(&row), candidates);
  reader.Load(Records(&row), 1);
  try {
    reader.Select(*asked.program.where(), matches);
  } catch (const ValueFault&) {
    Expect(!record, "a refusal");
    return kFault;
  }
  Expect(record.has_value(), "taking malformed text");
  Expect(matches.size() == asked.Holds(*record), "a condition");
  Expect(candidates.size() >= matches.size(), "the prefilter");
  CheckColumns(asked, reader, *record);
  return matches.size() > 0 ? kMatch : kMiss;
}

}  // namespace
}  // namespace lmview

int main(int, char** arguments) {
  using namespace lmview;
  random_bits.seed(std::atoi(arguments[1]));
  size_t tally[3] = {};
  for (int round = std::atoi(arguments[2]); round > 0; round--) {
    const RandomProgram asked;
    JsonReader reader(asked.program);
    for (int turn = 0; turn < 8; turn++) tally[Check(asked, reader, RandomRecord())]++;
  }
  std::printf("%zu JSON records missed, %zu matched, %zu malformed\n", tally[kMiss], tally[kMatch],
              tally[kFault]);
  Expect(tally[kMiss] > 0 && tally[kMatch] > 0 && tally[kFault] > 0, "the mix of cases");
}
