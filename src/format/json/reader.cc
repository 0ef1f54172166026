#include "format/json/reader.h"

namespace lmview {

JsonReader::JsonReader(const Program& program)
    : program_(program),
      layout_(static_cast<const JsonLayout&>(*program.layout)),
      tester_(program) {
  predictors_.resize(layout_.objects);
  escape = '\\';
  for (const JsonLevel& level : layout_.levels) spans_.emplace_back(level.size());
}

// Numbers can be written in many ways, and broken bytes read as U+FFFD.
Bytes JsonReader::NeedleOf(const Node& test, Bytes operand) const {
  const bool is_text = IsText(test.domain) || (test.relation <= Relation::kStartsWith &&
                                               TextIn({true, 0, operand}).is_set);
  return is_text && operand.size() > !IsText(test.domain) &&
                 operand.find("\xEF\xBF\xBD") == Bytes::npos
             ? operand
             : Bytes();
}

void JsonReader::Prefilter(Records records, Selection& rows) {
  if (!prefilter_) prefilter_.emplace(program_, static_cast<const LiteralRules&>(*this));
  prefilter_->Narrow(records, rows);
}

void JsonReader::Load(Records records, size_t count) {
  records_ = records;
  count_ = count;
  spans_[0].assign(count * layout_.levels[0].size(), {});
}

LMVIEW_INLINE const char* JsonReader::Walk(const JsonScanner& in, const char* at,
                                           const JsonLevel& level, uint32_t place, Span* spans) {
  bool has_escapes = false;
  const char* const after = in.At(at) == '{' && level[place].marks != 0
                                ? WalkObject(in, at, level, place, spans)
                                : in.SkipValue(at, has_escapes);
  spans[place] = {at, static_cast<uint32_t>(after - at), has_escapes};
  return after;
}

// Null until there have been enough objects to pay for one.
LMVIEW_INLINE NamePredictor* JsonReader::PredictorOf(const JsonPlace& object) {
  constexpr size_t kObjectsBeforePredicting = 32;
  std::unique_ptr<NamePredictor>& predictor = predictors_[object.number];
  if (!predictor && ++objects_ > kObjectsBeforePredicting)
    predictor = std::make_unique<NamePredictor>();
  return predictor.get();
}

const char* JsonReader::WalkObject(const JsonScanner in, const char* at, const JsonLevel& level,
                                   uint32_t place, Span* spans) {
  NamePredictor* const names = PredictorOf(level[place]);
  NamePredictor::Lead *previous = nullptr, *guess = names ? names->first() : nullptr;
  for (const char* const start = at;;) {
    bool has_escapes = false;
    uint32_t inner;
    if (guess && guess->IsAt(at, in.end())) {
      inner = guess->place;
      at += guess->size;
      previous = guess;
    } else {
      const char* const lead = at;
      if (!(at == start ? in.HasFirst(at, '}') : in.GoesOn(at, '}'))) return at;
      const char* const after = in.SkipString(at, has_escapes);
      const Bytes name(at + 1, after - at - 2);
      inner = level[place].Find(
          has_escapes || layout_.repairs_names ? texts_.Read(name, has_escapes) : name);
      at = in.Expect(after, ':');
      if (names) previous = names->Learn(previous, {lead, static_cast<size_t>(at - lead)}, inner);
    }
    guess = previous ? previous->next : nullptr;
    at = in.SkipSpace(at);
    if (inner == 0) {
      at = in.SkipValue(at, has_escapes);
      continue;
    }
    // The last of two equal names wins.
    for (const uint32_t below : level[inner].within) spans[below] = {};
    at = Walk(in, at, level, inner, spans);
  }
}

void JsonReader::WalkRecord(Bytes record, Span* spans) {
  const JsonScanner in(record);
  const char* at = record.data();
  // codec.json takes a byte order mark.
  if (in.At(at) != '{') at = in.SkipSpace(at + (StartsWith(record, "\xEF\xBB\xBF") ? 3 : 0));
  at = in.SkipSpace(Walk(in, at, layout_.levels[0], 0, spans));
  if (at == in.end()) return;
  spans[0] = {};
  in.Refuse(at);
}

LMVIEW_INLINE const JsonReader::Span* JsonReader::SpansOf(size_t row) {
  Span* const spans = &spans_[0][row * layout_.levels[0].size()];
  if (spans[0].start) return spans;
  // A page has its records in falling order, which a processor does not fetch ahead.
  const Bytes later = records_[std::min(row + 4, count_ - 1)].substr(0, 512);
  for (size_t at = 0; at < later.size() + 63; at += 64)
    PrefetchMemory(later.data() + std::min(at, later.size()));
  WalkRecord(records_[row], spans);
  return spans;
}

// Calls `visit` with the spans of each item of an array while it gives true, and tells whether it
// came to the end.
template <typename Visit>
bool JsonReader::VisitItems(const Node& step, const Span* spans, Visit visit) {
  const Span& array = SpanOf(step, spans);
  if (!array.is_array()) return true;
  const JsonScanner in(array.text());
  std::vector<Span>& item = spans_[step.level];
  const char* at = array.start;
  for (bool has_next = in.HasFirst(at, ']'); has_next; has_next = in.GoesOn(at, ']')) {
    std::fill(item.begin(), item.end(), Span{});
    at = Walk(in, at, layout_.levels[step.level], 0, item.data());
    if (!visit(item.data())) return false;
  }
  return true;
}

// Its bytes last until the next call, unless they lie in the record.
LMVIEW_INLINE Value JsonReader::ValueAt(const Node& read, const Span* spans) {
  const Span& span = SpanOf(read, spans);
  const char first = span.start ? *span.start : 'n';
  const bool is_container = first == '{' || first == '[';
  if (const JsonReading reading = layout_.fields[read.field].reading;
      reading != JsonReading::kValue) {
    if (reading == JsonReading::kIsContainer) return {is_container, 1, {}};
    return first == 'n' ? Value{} : Value{true, 0, span.text()};
  }
  if (first == kTextTag)
    return {true, 0, texts_.Read({span.start, span.size - 1}, span.has_escapes)};
  if (first <= '9') return {true, 0, WriteJsonNumber(ParseJsonNumber(span.text()), number_)};
  return first == 't' || first == 'f' ? JsonBool(first == 't') : Value{};
}

LMVIEW_INLINE Value JsonReader::LastingValueAt(const Node& read, const Span* spans, Vector& out) {
  Value value = ValueAt(read, spans);
  if (value.bytes.data() != SpanOf(read, spans).start) value.bytes = out.arena().Copy(value.bytes);
  return value;
}

bool JsonReader::Holds(const Node& condition, const Span* spans) {
  const Node* child = &condition + 1;
  if (condition.op == Op::kRead) return tester_.Passes(child, ValueAt(condition, spans));
  if (condition.op == Op::kNot) return !Holds(*child, spans);
  if (condition.op != Op::kAll && condition.op != Op::kAny)
    return !VisitItems(condition, spans, [&](const Span* item) { return !Holds(*child, item); });
  const bool decisive = condition.op == Op::kAny;
  for (; child < program_.After(condition); child = program_.After(*child)) {
    if (Holds(*child, spans) == decisive) return decisive;
  }
  return !decisive;
}

void JsonReader::Select(const Node& condition, Selection& rows) {
  rows.KeepIf([&](size_t row) { return Holds(condition, SpansOf(row)); });
}

void JsonReader::Read(const Column& column, const Selection& rows, Vector& out) {
  const Node& step = program_.nodes[column.node];
  Require(step.op == (column.kind == Column::kLength ? Op::kItems : Op::kRead));
  for (const size_t row : rows) {
    const Span* const spans = SpansOf(row);
    if (step.op == Op::kRead) {
      out.Set(row, LastingValueAt(step, spans, out));
      continue;
    }
    uint64_t length = 0;
    VisitItems(step, spans, [&length](const Span*) { return ++length; });
    out.Set(row, {SpanOf(step, spans).is_array(), length, {}});
  }
}

void JsonReader::AppendValues(const Node* path, const Span* spans, Vector& out) {
  if (path->op == Op::kRead) return out.Append(LastingValueAt(*path, spans, out));
  Require(path->op == Op::kItems || path->op == Op::kSomeMessage);
  VisitItems(*path, spans, [&](const Span* item) {
    return path->op == Op::kItems ? out.Append({true, 0, item[0].text()})
                                  : AppendValues(path + 1, item, out),
           true;
  });
}

void JsonReader::ReadItems(const Node* path, size_t row, Vector& out) {
  AppendValues(path, SpansOf(row), out);
}

size_t JsonReader::HeldBytes() const {
  return tester_.HeldBytes() + texts_.HeldBytes() + spans_[0].capacity() * sizeof(Span);
}

}  // namespace lmview
