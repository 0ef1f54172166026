// The record format of JSON text.
//
// One walk checks a record, and notes where the values at the program's paths lie. Only those are
// turned into numbers or text, and only when a row's are asked for.
#ifndef LMVIEW_FORMAT_JSON_READER_H_
#define LMVIEW_FORMAT_JSON_READER_H_

#include "expr/value_tester.h"
#include "format/json/layout.h"
#include "format/json/name_predictor.h"
#include "format/json/scanner.h"
#include "format/json/values.h"
#include "format/prefilter.h"

namespace lmview {

class JsonReader final : public RecordReader, private LiteralRules {
 public:
  explicit JsonReader(const Program& program);

  void Prefilter(Records records, Selection& rows) override;
  void Load(Records records, size_t count) override;
  void Select(const Node& condition, Selection& rows) override;
  void Read(const Column& column, const Selection& rows, Vector& out) override;
  void ReadItems(const Node* path, size_t row, Vector& out) override;
  size_t HeldBytes() const override;

 private:
  // Where the value at one place is written. It has no start if the place is missing.
  struct Span {
    Bytes text() const { return {start, size}; }
    bool is_array() const { return start && *start == '['; }

    const char* start;
    uint32_t size;
    bool has_escapes;
  };

  bool ReadsStoredBytes(const Node&) const override { return true; }
  Bytes NeedleOf(const Node& test, Bytes operand) const override;

  NamePredictor* PredictorOf(const JsonPlace& object);
  const Span* SpansOf(size_t row);
  void WalkRecord(Bytes record, Span* spans);
  const char* Walk(const JsonScanner& in, const char* at, const JsonLevel& level, uint32_t place,
                   Span* spans);
  const char* WalkObject(JsonScanner in, const char* at, const JsonLevel& level, uint32_t place,
                         Span* spans);
  template <typename Visit>
  bool VisitItems(const Node& step, const Span* spans, Visit visit);
  const Span& SpanOf(const Node& step, const Span* spans) const {
    return spans[layout_.fields[step.field].place];
  }
  Value ValueAt(const Node& read, const Span* spans);
  Value LastingValueAt(const Node& read, const Span* spans, Vector& out);
  bool Holds(const Node& condition, const Span* spans);
  void AppendValues(const Node* path, const Span* spans, Vector& out);

  const Program& program_;
  const JsonLayout& layout_;
  ValueTester tester_;
  JsonTextReader texts_;
  char number_[kJsonNumberSize];
  std::optional<LiteralPrefilter> prefilter_;
  std::vector<std::unique_ptr<NamePredictor>> predictors_;  // By the number of an object's place.
  size_t objects_ = 0;
  Records records_;
  size_t count_ = 0;
  // By level. The first has those of each row in turn, and any other those of the item in hand.
  std::vector<std::vector<Span>> spans_;
};

}  // namespace lmview

#endif
