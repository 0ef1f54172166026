#include "exec/arrow/array_builders.h"

#include <array>

#include "exec/arrow/conversions.h"
#include "exec/record_batch.h"
#include "format/json/outline.h"

namespace lmview {
namespace {

// Above what lib/arrow/ makes, and low enough for a thread's stack.
constexpr size_t kMaxBuilderDepth = 200;

// Leaves the buffer empty.
void MoveBuffer(Buffer& buffer, Buffer& out) {
  out.Put(static_cast<double>(buffer.size()));
  out.Append(buffer.bytes());
  out.Append({"\0\0\0\0\0\0\0", (0 - buffer.size()) % 8});
  buffer.Truncate();
}

class Bitmap {
 public:
  size_t size() const { return size_; }

  // Appends a bit for each value, and tells how many of those are 1.
  template <typename Test>
  size_t Append(const Values& values, Test test) {
    const size_t more = (size_ + values.size() + 7) / 8 - bytes_.size();
    std::fill_n(bytes_.Reserve(more), more, 0);
    bytes_.Grow(more);
    // Copies, which the compiler knows that no store to the bytes changes.
    char* const bytes = bytes_.data();
    size_t at = size_, ones = 0;
    for (const Value& value : values) {
      const bool bit = test(value);
      bytes[at / 8] |= static_cast<char>(bit << at % 8);
      at++, ones += bit;
    }
    return size_ = at, ones;
  }
  void MoveTo(Buffer& out) { MoveBuffer(bytes_, out), size_ = 0; }

 private:
  Buffer bytes_;
  size_t size_ = 0;
};

// Which of an array's values are set. Each array starts with this.
class Validity {
 public:
  void Append(const Values& values) {
    nulls_ += values.size() - bits_.Append(values, [](const Value& value) { return value.is_set; });
  }
  void MoveTo(Buffer& out) {
    out.Put(static_cast<double>(bits_.size()));
    out.Put(static_cast<double>(std::exchange(nulls_, 0)));
    bits_.MoveTo(out);
  }

 private:
  Bitmap bits_;
  size_t nulls_ = 0;
};

// Where each value's bytes or items end.
class Offsets {
 public:
  Offsets() { ends_.Put(end_); }

  void Append(size_t size) { ends_.Put(end_ += static_cast<uint32_t>(size)); }
  void MoveTo(Buffer& out) { MoveBuffer(ends_, out), ends_.Put(end_ = 0); }

 private:
  Buffer ends_;
  uint32_t end_ = 0;
};

class BoolBuilder final : public ArrayBuilder {
 public:
  explicit BoolBuilder(BatchTally& tally) : tally_(tally) {}

  void Append(const Values& values) override {
    tally_.AddBytes(values.size());
    validity_.Append(values);
    bits_.Append(values, [](const Value& value) { return value.is_set && value.bits != 0; });
  }
  void Finish(Buffer& out) override { validity_.MoveTo(out), bits_.MoveTo(out); }

 private:
  BatchTally& tally_;
  Validity validity_;
  Bitmap bits_;
};

using Bits128 = std::array<uint64_t, 2>;

template <typename T>
class FixedWidthBuilder final : public ArrayBuilder {
 public:
  explicit FixedWidthBuilder(BatchTally& tally) : tally_(tally) {}

  void Append(const Values& values) override {
    tally_.AddBytes(values.size() * sizeof(T));
    validity_.Append(values);
    char* out = items_.Reserve(values.size() * sizeof(T));
    for (const Value& value : values) {
      const T item = value.is_set ? ItemOf(value) : T{};
      std::memcpy(std::exchange(out, out + sizeof item), &item, sizeof item);
    }
    items_.Grow(values.size() * sizeof(T));
  }
  void Finish(Buffer& out) override { validity_.MoveTo(out), MoveBuffer(items_, out); }

 private:
  static T ItemOf(const Value& value) {
    if constexpr (std::is_same_v<T, float>) {
      return static_cast<float>(BitCast<double>(value.bits));
    } else if constexpr (std::is_same_v<T, Bits128>) {
      // A wide sum is big-endian, with its sign bit flipped.
      Require(value.bytes.size() == sizeof(T));
      const auto [high, low] = Load<T>(value.bytes.data());
      return {SwapBytes(low), SwapBytes(high) ^ kSignBit};
    } else {
      return static_cast<T>(value.bits);
    }
  }

  BatchTally& tally_;
  Validity validity_;
  Buffer items_;
};

class BytesBuilder final : public ArrayBuilder {
 public:
  BytesBuilder(BatchTally& tally, bool is_text) : tally_(tally), is_text_(is_text) {}

  void Append(const Values& values) override {
    validity_.Append(values);
    for (const Value& value : values) {
      Bytes bytes = value.is_set ? value.bytes : Bytes();
      if (is_text_ && !IsUtf8(bytes)) bytes = RepairUtf8(bytes, repaired_), tally_.repaired_texts++;
      tally_.AddBytes(sizeof(uint32_t) + bytes.size());
      offsets_.Append(bytes.size());
      bytes_.Append(bytes);
    }
  }
  void Finish(Buffer& out) override {
    validity_.MoveTo(out), offsets_.MoveTo(out), MoveBuffer(bytes_, out);
  }

 private:
  BatchTally& tally_;
  const bool is_text_;
  Validity validity_;
  Offsets offsets_;
  Buffer bytes_;
  Buffer repaired_;
};

class StructBuilder final : public ArrayBuilder {
 public:
  explicit StructBuilder(std::unique_ptr<ArrayBuilder> fields) : fields_(std::move(fields)) {}

  void Append(const Values& values) override {
    validity_.Append(values);
    fields_->Append(values);
  }
  void Finish(Buffer& out) override { validity_.MoveTo(out), fields_->Finish(out); }

 private:
  const std::unique_ptr<ArrayBuilder> fields_;
  Validity validity_;
};

// Reads values that are messages or JSON, through the format that reads records.
class NestedRecords {
 public:
  explicit NestedRecords(WordReader& in) {
    const uint32_t* const words = in.at();
    const uint32_t size = in.Take();
    in.TakeWords(size - uint64_t{1});
    program_.Parse(words, size);
    Require(HasFields(program_.content) && !program_.dictionary);
  }

  const Program& program() const { return program_; }

  // Calls `take` with each batch, and with the first of its values. An unset one is an empty
  // record.
  template <typename Take>
  void ForEach(const Values& values, Take take) {
    const Bytes empty = program_.content == Content::kJson ? "null" : "";
    rows_.resize(values.size());
    for (size_t i = 0; i < values.size(); i++)
      rows_[i].value = ValueOf(values[i].is_set ? values[i].bytes : empty);
    for (size_t first = 0; first < values.size(); first += batch_.size()) {
      batch_.Load(&rows_[first], values.size() - first, 0, false);
      take(batch_, &values[first]);
    }
  }

 private:
  Program program_;
  RecordBatch batch_{program_};
  std::vector<Row> rows_;
};

class ListBuilder final : public ArrayBuilder {
 public:
  ListBuilder(WordReader& in, BatchTally& tally, size_t depth)
      : tally_(tally), owners_(in), item_builder_(Parse(in, tally, depth)) {
    Require(owners_.program().unnest.has_value());
  }

  void Append(const Values& values) override {
    tally_.AddBytes(values.size() * sizeof(uint32_t));
    validity_.Append(values);
    owners_.ForEach(values, [this](RecordBatch& batch, const Value*) {
      const uint32_t list = batch.program().unnest->list;
      items_.Reset(batch.program().columns[list].domain, 0);
      for (size_t row = 0; row < batch.size(); row++) {
        const size_t before = items_.size();
        batch.ReadItems(list, row, items_);
        offsets_.Append(items_.size() - before);
      }
      AppendItems();
    });
  }
  void Finish(Buffer& out) override {
    validity_.MoveTo(out), offsets_.MoveTo(out), item_builder_->Finish(out);
  }

 private:
  void AppendItems() {
    for (size_t first = 0; first < items_.size(); first += some_items_.size()) {
      some_items_.resize(std::min(items_.size() - first, kMaxRecords));
      for (size_t i = 0; i < some_items_.size(); i++) some_items_[i] = items_[first + i];
      item_builder_->Append(some_items_);
    }
  }

  BatchTally& tally_;
  NestedRecords owners_;
  const std::unique_ptr<ArrayBuilder> item_builder_;
  Validity validity_;
  Offsets offsets_;
  Vector items_;
  Values some_items_;
};

class FieldsBuilder final : public ArrayBuilder {
 public:
  FieldsBuilder(WordReader& in, BatchTally& tally, size_t depth) : owners_(in) {
    while (fields_.size() < owners_.program().selected.size())
      fields_.push_back(Parse(in, tally, depth));
  }

  void Append(const Values& values) override {
    owners_.ForEach(values, [this](RecordBatch& batch, const Value* owners) {
      column_.resize(batch.size());
      for (size_t i = 0; i < fields_.size(); i++) {
        const Vector& read = batch.Column(batch.program().selected[i]);
        for (size_t row = 0; row < batch.size(); row++)
          column_[row] = owners[row].is_set ? read[row] : Value{};
        fields_[i]->Append(column_);
      }
    });
  }
  void Finish(Buffer& out) override {
    for (const auto& field : fields_) field->Finish(out);
  }

 private:
  NestedRecords owners_;
  std::vector<std::unique_ptr<ArrayBuilder>> fields_;
  Values column_;
};

class ConvertingBuilder final : public ArrayBuilder {
 public:
  ConvertingBuilder(WordReader& in, BatchTally& tally, size_t depth)
      : converter_(in, tally), inner_(Parse(in, tally, depth)) {}

  void Append(const Values& values) override { inner_->Append(converter_.Convert(values)); }
  void Finish(Buffer& out) override { inner_->Finish(out); }

 private:
  Converter converter_;
  const std::unique_ptr<ArrayBuilder> inner_;
};

// Each batch has the outline of all values so far.
class Survey final : public ArrayBuilder {
 public:
  void Append(const Values& values) override {
    for (const Value& value : values) {
      if (value.is_set) outline_.Add(value.bytes);
    }
  }
  void Finish(Buffer& out) override {
    Buffer text;
    outline_.Write(text);
    MoveBuffer(text, out);
  }

 private:
  JsonOutline outline_;
};

}  // namespace

std::unique_ptr<ArrayBuilder> ArrayBuilder::Parse(WordReader& in, BatchTally& tally, size_t depth) {
  Require(++depth < kMaxBuilderDepth);
  switch (const BuilderKind kind = in.TakeEnum(BuilderKind::kSurvey)) {
    case BuilderKind::kBool:
      return std::make_unique<BoolBuilder>(tally);
    case BuilderKind::kBits32:
      return std::make_unique<FixedWidthBuilder<uint32_t>>(tally);
    case BuilderKind::kBits64:
      return std::make_unique<FixedWidthBuilder<uint64_t>>(tally);
    case BuilderKind::kFloat32:
      return std::make_unique<FixedWidthBuilder<float>>(tally);
    case BuilderKind::kBits128:
      return std::make_unique<FixedWidthBuilder<Bits128>>(tally);
    case BuilderKind::kBinary:
    case BuilderKind::kUtf8:
      return std::make_unique<BytesBuilder>(tally, kind == BuilderKind::kUtf8);
    case BuilderKind::kStruct:
      return std::make_unique<StructBuilder>(Parse(in, tally, depth));
    case BuilderKind::kList:
      return std::make_unique<ListBuilder>(in, tally, depth);
    case BuilderKind::kFields:
      return std::make_unique<FieldsBuilder>(in, tally, depth);
    case BuilderKind::kConvert:
      return std::make_unique<ConvertingBuilder>(in, tally, depth);
    default:
      return std::make_unique<Survey>();
  }
}

}  // namespace lmview
