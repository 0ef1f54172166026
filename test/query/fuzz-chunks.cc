// Fuzzes the writer and the reader of a column index's chunks. Usage: fuzz-chunks SEED ROUNDS
#include <cstddef>
#include <ctime>
#include <set>

#include "base/errors.h"
#include "expr/json_value.h"
#include "expr/vector_tester.h"
#include "fuzz.h"
#include "index/columns/chunk_writer.h"
#include "lmdb/extensions.h"

namespace lmview {
namespace {

constexpr uint64_t kChunkNumber = 0x10002;
constexpr size_t kDomains = static_cast<size_t>(Domain::kCanonical) + 1;

uint64_t AnyBits() { return uint64_t{random_bits()} << 32 | random_bits(); }

uint64_t EdgeBits() {
  constexpr uint64_t kEdges[] = {0, 1, 0xFF, 0xFFFF, UINT32_MAX, kSignBit, UINT64_MAX};
  return kEdges[Below(std::size(kEdges))] + (Below(2) ? 0 : uint64_t{Below(3)} - 1);
}

std::string BigEndian(uint64_t number, size_t size) {
  number = SwapBytes(number);
  return {reinterpret_cast<const char*>(&number) + sizeof number - size, size};
}

// Makes the values of one column. They have one style, so that each encoding gets its turn.
class ValueMaker {
 public:
  explicit ValueMaker(Domain domain) : domain_(domain) {}

  uint64_t Number() const {
    if (style_ == 0) return Below(2) ? EdgeBits() : AnyBits();
    if (domain_ != Domain::kDouble && form_ != kJsonNumbers)
      return base_ + step_ * (AnyBits() & spread_);
    constexpr double kOdd[] = {NAN, -NAN, -0.0, INFINITY, -INFINITY, 5e-324, 0x1p50, -0x1p50};
    if (style_ == 1 && Below(9) == 0) return BitCast<uint64_t>(kOdd[Below(std::size(kOdd))]);
    return BitCast<uint64_t>((static_cast<double>(AnyBits() & spread_) - 100) / divisor_);
  }

  std::string Run() const {
    if (form_ == kDates) return (domain_ == Domain::kBytes ? "\"" : "") + DateText();
    if (char out[kJsonNumberSize]; form_ == kJsonNumbers)
      return std::string(WriteJsonNumber(BitCast<double>(Number()), out));
    if (domain_ == Domain::kBytes && style_ > 1) {
      const uint64_t seconds = style_ == 2 ? base_ + Below(9) : (AnyBits() & spread_) - 100;
      const uint32_t nanos = step_ == 1 ? Below(1'000'000'000) : 0;
      return BigEndian(seconds ^ kSignBit, 8) + BigEndian(nanos ^ 1u << 31, 4);
    }
    if (style_ == 0) return std::to_string(AnyBits() & spread_);
    return Letters(style_ == 1 && Below(9) == 0 ? 300 : 6);
  }

 private:
  enum Form { kDates, kJsonNumbers, kOther };

  // As toJSON gives it. In one style, some have a wrong character, or are no day.
  std::string DateText() const {
    constexpr int64_t kYearZero = -62'167'219'200, kSpan = 315'569'520'000;
    const time_t time = style_ == 0
                            ? kYearZero + (Below(2) ? AnyBits() % kSpan : Below(2) * (kSpan - 1))
                            : static_cast<int64_t>(AnyBits() & spread_ & UINT32_MAX) - 100;
    const std::tm parts = *std::gmtime(&time);
    char text[96];
    std::snprintf(text, sizeof text, "%04d-%02d-%02dT%02d:%02d:%02d.%03uZ", parts.tm_year + 1900,
                  parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec,
                  step_ == 1 ? Below(1000) : 0);
    if (style_ == 1 && Below(9) == 0) text[Below(Scale::kDateTextSize)] = "01369:/"[Below(7)];
    return text;
  }

  const Domain domain_;
  const Form form_ = IsNumeric(domain_) || Below(2)          ? kOther
                     : domain_ == Domain::kBytes && Below(3) ? kJsonNumbers
                                                             : kDates;
  const uint32_t style_ = Below(4);
  const uint64_t base_ = Below(2) ? EdgeBits() : Below(1000);
  const uint64_t step_ = Below(2) ? 1 : AnyBits() >> Below(64);
  const uint64_t spread_ = (uint64_t{1} << Below(Below(2) ? 10 : 40)) - 1;
  const double divisor_ = std::pow(10, Below(8));
};

struct RandomColumn {
  RandomColumn() {
    const size_t rows = Below(60) == 0 ? Below(3 * kMaxBatchRows) : Below(Below(4) ? 20 : 400);
    values.Reset(domain, 0);
    if (has_keys) {
      const size_t size = Below(9);
      std::set<std::string> keys;
      for (size_t row = 0; row <= rows; row++)
        keys.insert(size > 0 ? BigEndian(maker.Number(), size) : "k" + maker.Run());
      for (const std::string& key : keys) values.Append({true, 0, values.arena().Copy(key)});
      return;
    }
    const uint32_t unset_in_eight = Below(2) ? 0 : Below(9);
    for (size_t row = 0; row < rows; row++) {
      // What an unset row holds besides must not matter.
      const bool is_set = Below(8) >= unset_in_eight;
      values.Append(IsNumeric(domain) ? Value{is_set, maker.Number(), {}}
                                      : Value{is_set, 0, values.arena().Copy(maker.Run())});
    }
  }

  std::string Encode() const {
    ChunkWriter writer(domain, has_keys);
    Buffer out;
    // A writer serves one segment after another.
    for (uint32_t count = 1 + (Below(4) == 0); count > 0; count--)
      writer.Append(values), writer.Finish(kChunkNumber, out);
    return std::string(out.bytes());
  }

  const bool has_keys = Below(6) == 0;
  const Domain domain =
      has_keys || Below(4) == 0 ? Domain::kBytes : static_cast<Domain>(Below(kDomains));
  const ValueMaker maker{domain};
  Vector values;
};

// A condition on one value, with operands like a column's values. It starts at the first node.
class RandomCondition {
 public:
  RandomCondition(const RandomColumn& column, Domain domain) : column_(column), domain_(domain) {
    Add(0);
  }

  Program program;

 private:
  uint64_t Ordinal() const {
    const Vector& values = column_.values;
    const bool takes_own = IsNumeric(values.domain()) && values.size() > 0 && Below(2);
    return RankOf(domain_,
                  takes_own ? values.bits()[Below(values.size())] : column_.maker.Number());
  }

  void SetNumbers(Node& node) {
    std::set<uint64_t> ordinals;
    for (uint32_t count = 1 + Below(Below(4) ? 3 : 20); count > 0; count--)
      ordinals.insert(Ordinal());
    node.op = Below(2) ? Op::kNumber : Op::kInNumbers;
    node.least = *ordinals.begin();
    node.most = *ordinals.rbegin();
    std::vector<uint32_t>& words = sets_.emplace_back();
    for (const uint64_t ordinal : ordinals) {
      const uint64_t bits = BitsFromOrdinal(domain_, ordinal);
      words.insert(words.end(), {static_cast<uint32_t>(bits), static_cast<uint32_t>(bits >> 32)});
    }
    node.items = words.data();
    node.count = static_cast<uint32_t>(ordinals.size());
  }

  void Add(int depth) {
    const size_t at = program.nodes.size();
    Node node{};
    node.domain = domain_;
    program.nodes.emplace_back();
    const uint32_t choice = depth < 2 ? Below(10) : 3 + Below(7);
    if (choice < 3) {
      node.op = choice == 0 ? Op::kNot : choice == 1 ? Op::kAll : Op::kAny;
      for (uint32_t count = choice == 0 ? 1 : Below(4); count > 0; count--) Add(depth + 1);
    } else if (choice == 3) {
      node.op = Op::kIsUnset;
    } else if (IsNumeric(domain_)) {
      SetNumbers(node);
    } else {
      node.op = Op::kText;
      node.relation = static_cast<Relation>(Below(8));
      node.form = domain_ == Domain::kUtf8 && Below(3) == 0 ? TextForm::kCanonical : TextForm{};
      node.operand = operands_.Copy(Below(2) ? column_.maker.Run() : Letters(2));
    }
    node.end = static_cast<uint32_t>(program.nodes.size());
    program.nodes[at] = node;
  }

  const RandomColumn& column_;
  const Domain domain_;
  std::vector<std::vector<uint32_t>> sets_;
  Arena operands_;
};

// All NaNs are one value, but -0 is not 0.
bool IsSame(Domain domain, const Value& a, const Value& b) {
  if (!a.is_set || !b.is_set) return a.is_set == b.is_set;
  return IsNumeric(domain) ? OrdinalFromBits(domain, a.bits) == OrdinalFromBits(domain, b.bits)
                           : a.bytes == b.bytes;
}

// So that the sanitizer sees each byte.
void Touch(Bytes bytes) { ChecksumOf(bytes, 0); }

void SelectSome(size_t span, Selection& rows) {
  rows.SetAll(span);
  if (const uint32_t one_in = 1 + Below(Below(2) ? 2 : 12); one_in > 1)
    rows.KeepIf([one_in](size_t) { return Below(one_in) == 0; });
}

// Reads the rows in each way. With `is_intact`, they must be the column's.
void ReadRows(Chunk& chunk, const RandomColumn& column, Domain domain, bool is_intact) {
  const RandomCondition condition(column, domain);
  const Node* const test = condition.program.nodes.data();
  VectorTester by_codes(condition.program, *test);
  ValueTester by_value(condition.program);
  if (chunk.scale()) by_codes.Decide(*chunk.scale(), 0);
  // A chunk whose codes take no bytes can claim any count.
  const size_t end = std::min(chunk.count(), 4 * kMaxBatchRows);
  for (size_t first = 0, count; first < end; first += count) {
    count = std::min<size_t>(end - first, Below(2) ? kMaxBatchRows : 1 + Below(300));
    const CodedVector coded = chunk.CodesAt(first, count);
    Selection rows, passing;
    SelectSome(count, rows);
    Vector decoded;
    decoded.Reset(domain, count);
    coded.Decode(rows, decoded);
    by_codes.Narrow(coded, passing = rows);
    const uint8_t* const passes = passing.mask();
    for (const size_t row : rows) {
      Scale::Scratch scratch;
      const Value value = coded.dictionary->ValueOf(coded.CodeAt(row), scratch);
      if (value.is_set) Touch(value.bytes);
      Expect(IsSame(domain, value, decoded[row]), "a decoded value");
      if (!is_intact) continue;
      Expect(IsSame(domain, value, column.values[first + row]), "a value");
      Expect((row < passing.span() && passes[row]) == by_value.Passes(test, value), "a condition");
      if (value.is_set && chunk.bounds()) {
        Expect(chunk.bounds()->least <= value.bytes && value.bytes <= chunk.bounds()->greatest,
               "the bounds");
      }
    }
    const uint64_t code = coded.CodeAt(Below(count));
    coded.dictionary->List(code, 1, decoded);
  }
}

void ReadKeys(const Chunk& chunk, const RandomColumn& column, bool is_intact) {
  for (int turn = 0; turn < 4 && chunk.count() > 0; turn++) {
    Scale::Scratch scratch;
    const size_t row = Below(chunk.count());
    const std::string key(chunk.KeyAt(row, scratch));
    const size_t at = chunk.FindKey(key, false), past = chunk.FindKey(key, true),
                 next = chunk.FindKey(key + '\0', false);
    if (!is_intact) continue;
    Expect(key == column.values[row].bytes, "a key");
    Expect(at == row && past == row + 1 && next == past, "a key's row");
  }
}

// Tells whether `read` got to its end. The only other outcome allowed is MDB_CORRUPTED.
template <typename Read>
bool Survives(Read read) try {
  return read(), true;
} catch (const Failure& failure) {
  Expect(!failure.code && failure.status == MDB_CORRUPTED, "the code of damage");
  return false;
}

// Tells whether the chunk was taken for sound.
bool Read(const std::string& stored, const RandomColumn& column, Domain domain, bool is_intact) {
  const auto block = ExactCopy(stored.data(), stored.size());
  Chunk chunk;
  if (!Survives([&] { chunk.Open({block.get(), stored.size()}, domain, kChunkNumber); }))
    return false;
  Expect(!is_intact || chunk.count() == column.values.size(), "the count");
  if (chunk.bounds()) Touch(chunk.bounds()->least), Touch(chunk.bounds()->greatest);
  // A write looks for its key before the body has been checked.
  if (domain == Domain::kBytes && (column.has_keys || !is_intact))
    Expect(Survives([&] { ReadKeys(chunk, column, is_intact); }) || !is_intact, "the keys");
  return Survives([&] { ReadRows(chunk, column, domain, is_intact), chunk.CheckBody(); });
}

void MutateHeader(ChunkHeader& header) {
  const auto mutate = [](auto& field) {
    const uint64_t near = field + uint64_t{Below(5)} - 2;
    field = static_cast<std::decay_t<decltype(field)>>(Below(2)   ? near
                                                       : Below(2) ? Below(10)
                                                                  : EdgeBits());
  };
  const uint32_t choice = Below(8);
  if (choice == 0) mutate(header.encoding);
  if (choice == 1) mutate(header.width);
  if (choice == 2) mutate(header.digits);
  if (choice == 3) mutate(header.flags);
  if (choice == 4) mutate(header.count);
  if (choice == 5) mutate(header.last_code);
  if (choice == 6) mutate(header.base);
  if (choice == 7) mutate(header.step);
}

void Mutate(std::string& stored) {
  const uint32_t choice = Below(8);
  if (choice == 0 || stored.size() < sizeof(ChunkHeader)) {
    stored.resize(Below(stored.size() + 9));
  } else if (choice < 4) {
    stored[Below(stored.size())] = static_cast<char>(Below(2) ? Below(256) : Below(4));
  } else {
    auto header = Load<ChunkHeader>(stored.data());
    MutateHeader(header);
    std::memcpy(stored.data(), &header, sizeof header);
  }
}

void MendChecksums(std::string& stored) {
  if (stored.size() < sizeof(ChunkHeader)) return;
  auto header = Load<ChunkHeader>(stored.data());
  const Bytes rest = Bytes(stored).substr(sizeof header);
  const bool has_bounds = header.flags & ChunkHeader::kHasBounds;
  const Bytes bounds =
      rest.substr(0, has_bounds ? ChunkHeader::Padded(header.base + header.step) : 0);
  header.body_checksum = ChecksumOf(rest.substr(bounds.size()), kChunkNumber);
  header.checksum = ChecksumOf(header, bounds, kChunkNumber);
  std::memcpy(stored.data(), &header, sizeof header);
}

}  // namespace
}  // namespace lmview

int main(int, char** arguments) {
  using namespace lmview;
  random_bits.seed(std::atoi(arguments[1]));
  std::set<unsigned> encodings, widths;
  size_t refused = 0, taken = 0;
  for (int round = std::atoi(arguments[2]); round > 0; round--) {
    const RandomColumn column;
    const std::string stored = column.Encode();
    encodings.insert(Load<ChunkHeader>(stored.data()).encoding);
    widths.insert(Load<ChunkHeader>(stored.data()).width);
    for (int turn = 0; turn < 3; turn++)
      Expect(Read(stored, column, column.domain, true), "an intact chunk");
    for (int turn = 0; turn < 8; turn++) {
      std::string damaged = stored;
      for (uint32_t count = 1 + Below(3); count > 0; count--) Mutate(damaged);
      Expect(Read(damaged, column, column.domain, false) == (damaged == stored), "a checksum");
      MendChecksums(damaged);
      const Domain domain = Below(4) ? column.domain : static_cast<Domain>(Below(kDomains));
      (Read(damaged, column, domain, false) ? taken : refused)++;
    }
  }
  std::printf("%zu forged chunks refused, %zu read\n", refused, taken);
  Expect(encodings.size() == 9 && widths.size() == 5 && refused > 0 && taken > 0,
         "the mix of cases");
}
