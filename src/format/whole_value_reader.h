// The format of values that have no fields: text and bytes.
#ifndef LMVIEW_FORMAT_WHOLE_VALUE_READER_H_
#define LMVIEW_FORMAT_WHOLE_VALUE_READER_H_

#include "expr/value_tester.h"
#include "format/record_reader.h"

namespace lmview {

class WholeValueReader final : public RecordReader {
 public:
  explicit WholeValueReader(const Program& program) : content_(program.content), tester_(program) {}

  void Load(Records records, size_t) override { records_ = records; }

  void Select(const Node& test, Selection& rows) override {
    rows.KeepIf(
        [&](size_t row) { return tester_.Passes(&test, {true, 0, Decoded(records_[row])}); });
  }

  void Read(const Column&, const Selection& rows, Vector& out) override {
    for (const size_t row : rows) {
      const Bytes value = Decoded(records_[row]);
      out.Set(row,
              {true, 0, value.data() == records_[row].data() ? value : out.arena().Copy(value)});
    }
  }

  // The parser lets no program with such a content have a path.
  void ReadItems(const Node*, size_t, Vector&) override { Require(false); }

  size_t HeldBytes() const override { return tester_.HeldBytes() + decoded_.capacity(); }

 private:
  Bytes Decoded(Bytes stored) {
    if (content_ == Content::kLatin1) return CanonicalFromLatin1(stored, decoded_);
    return content_ == Content::kUtf16 ? CanonicalFromUtf16(stored, decoded_) : stored;
  }

  const Content content_;
  ValueTester tester_;
  Records records_;
  Buffer decoded_;
};

}  // namespace lmview

#endif
