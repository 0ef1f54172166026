#include "expr/vector_tester.h"

#include "expr/json_value.h"
#include "expr/search.h"

namespace lmview {
namespace {

// A longer test is not turned into runs of codes, since each run takes a pass over the rows.
constexpr size_t kMaxRuns = 12;

// The codes of a scale from the first that `reaches` a value up to the first that `passes` one.
template <typename Reaches, typename Passes>
CodeSet Between(const Dictionary& dictionary, Reaches reaches, Passes passes) {
  const std::optional<uint64_t> first = dictionary.FirstCode(reaches);
  return {first, first ? dictionary.FirstCode(passes) : first, dictionary.last_code};
}

CodeSet OrdinalsBetween(const Dictionary& dictionary, uint64_t least, uint64_t most) {
  const Domain domain = dictionary.domain;
  return Between(
      dictionary, [=](const Value& value) { return OrdinalFromBits(domain, value.bits) >= least; },
      [=](const Value& value) { return OrdinalFromBits(domain, value.bits) > most; });
}

CodeSet BytesThatRelate(const Dictionary& dictionary, Relation relation, Bytes operand) {
  const bool below = relation == Relation::kLess || relation == Relation::kAtMost;
  const bool above = relation == Relation::kGreater || relation == Relation::kAtLeast;
  return Between(
      dictionary,
      [=](const Value& value) {
        return below || value.bytes.compare(operand) >= (relation == Relation::kGreater);
      },
      [=](const Value& value) {
        const Bytes bytes =
            value.bytes.substr(0, relation == Relation::kStartsWith ? operand.size() : Bytes::npos);
        return !above && bytes.compare(operand) >= (relation != Relation::kLess);
      });
}

// One search through all the entries saves a start and an end for each.
void MarkContaining(const Dictionary& dictionary, Bytes needle, std::vector<uint8_t>& table) {
  const Bytes* const entries = dictionary.entries->bytes();
  const auto end_of = [](Bytes bytes) { return bytes.data() + bytes.size(); };
  size_t code = dictionary.has_unset;
  for (Bytes rest = dictionary.text;;) {
    const size_t at = Find(rest, needle);
    if (at == Bytes::npos) return;
    const char* const found = rest.data() + at;
    while (end_of(entries[code]) <= found) code++;
    table[code] = found + needle.size() <= end_of(entries[code]);
    rest.remove_prefix(end_of(entries[code]) - rest.data());
  }
}

// Looks each number up on a scale, which may have far more codes than a batch has rows.
void MarkListed(const Dictionary& dictionary, const Node& test, std::vector<uint8_t>& table) {
  const auto ordinal_of = [&](const Value& value) {
    return OrdinalFromBits(dictionary.domain, value.bits);
  };
  Scale::Scratch scratch;
  for (size_t i = 0; i < test.count; i++) {
    const uint64_t most = test.OrdinalAt(i);
    const uint64_t least = most - (test.domain == Domain::kDouble && most == kZeroOrdinal);
    const auto first =
        dictionary.FirstCode([&](const Value& value) { return ordinal_of(value) >= least; });
    for (size_t code = first.value_or(table.size());
         code < table.size() && ordinal_of(dictionary.ValueOf(code, scratch)) <= most; code++)
      table[code] = 1;
  }
}

}  // namespace

std::optional<CodeSet> VectorTester::OnScale(const Node& test, const Dictionary& dictionary) {
  const uint64_t last_code = dictionary.last_code;
  CodeSet passing({}, {}, last_code);
  switch (test.op) {
    case Op::kIsUnset:
      return CodeSet(0, uint64_t{dictionary.has_unset}, last_code);
    case Op::kNumber:
      return OrdinalsBetween(dictionary, test.least, test.most);
    case Op::kText:
      if (test.form > TextForm::kCanonical || test.relation > Relation::kStartsWith) return {};
      return BytesThatRelate(dictionary, test.relation, test.operand);
    case Op::kInTexts:
      if (test.form > TextForm::kCanonical || test.count > kMaxRuns) return {};
      for (size_t i = 0; i < test.count; i++)
        passing.Add(BytesThatRelate(dictionary, Relation::kEqual, test.TextAt(i)));
      return passing;
    case Op::kAsText:
      return {};
    case Op::kInNumbers:
      if (test.count > kMaxRuns) return {};
      for (size_t i = 0; i < test.count; i++) {
        const uint64_t ordinal = test.OrdinalAt(i);
        const bool is_zero = test.domain == Domain::kDouble && ordinal == kZeroOrdinal;
        passing.Add(OrdinalsBetween(dictionary, ordinal - is_zero, ordinal));
      }
      return passing;
    default:
      // All is what no part leaves out, and Not what its one part does.
      size_t parts = 0;
      for (const Node* child = &test + 1; child < program_.After(test);
           child = program_.After(*child)) {
        std::optional<CodeSet> part = OnScale(*child, dictionary);
        if (!part || ++parts > kMaxRuns) return {};
        if (test.op == Op::kAll) part->Invert();
        passing.Add(*part);
      }
      if (test.op != Op::kAny) passing.Invert();
      return passing;
  }
}

CodeSet VectorTester::ByEntry(const Dictionary& dictionary) {
  std::vector<uint8_t> table(dictionary.last_code + 1);
  const bool negates = test_.op == Op::kNot;
  const Node& test = (&test_)[negates];
  const bool is_of_json = test.op == Op::kAsText;
  const Node& inner = (&test)[is_of_json];
  if (inner.op == Op::kText && inner.relation == Relation::kContains &&
      inner.form == TextForm::kStored && !inner.operand.empty() &&
      inner.operand.size() <= search::kMaxShortNeedle && !dictionary.text.empty() &&
      !(is_of_json && inner.operand[0] == kTextTag)) {
    MarkContaining(dictionary, inner.operand, table);
    for (size_t code = 0; is_of_json && code < table.size(); code++)
      table[code] &= static_cast<uint8_t>(TextIn((*dictionary.entries)[code]).is_set);
  } else if (test.op == Op::kInNumbers && !dictionary.entries && 16 * test.count < table.size()) {
    MarkListed(dictionary, test, table);
  } else {
    Scale::Scratch scratch;
    const Vector* const entries = dictionary.entries;
    for (size_t code = 0; code < table.size(); code++)
      table[code] =
          tester_.Passes(&test, entries ? (*entries)[code] : dictionary.ValueOf(code, scratch));
  }
  for (uint8_t& passes : table) passes ^= static_cast<uint8_t>(negates);
  return CodeSet(std::move(table));
}

const CodeSet* VectorTester::Decide(const Dictionary& dictionary, size_t rows) {
  if (dictionary.grows) return nullptr;
  if (dictionary_id_ != dictionary.id) {
    dictionary_id_ = dictionary.id;
    passing_ = dictionary.entries ? std::nullopt : OnScale(test_, dictionary);
  }
  if (!passing_ && dictionary.IsSmallFor(rows)) passing_ = ByEntry(dictionary);
  return passing_ ? &*passing_ : nullptr;
}

void VectorTester::Narrow(const CodedVector& values, Selection& rows) {
  if (const CodeSet* passing = Decide(*values.dictionary, rows.size()))
    return passing->Narrow(values, rows);
  decoded_.Reset(values.dictionary->domain, rows.span());
  values.Decode(rows, decoded_);
  Narrow(decoded_, rows);
}

void VectorTester::Narrow(const Vector& values, Selection& rows) {
  rows.KeepIf([&](size_t row) { return tester_.Passes(&test_, values[row]); });
}

}  // namespace lmview
