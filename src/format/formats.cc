// Which format reads which content.
#include "format/json/reader.h"
#include "format/protobuf/reader.h"
#include "format/whole_value_reader.h"

namespace lmview {

std::unique_ptr<FieldLayout> FieldLayout::For(Content content) {
  if (content == Content::kJson) return std::make_unique<JsonLayout>();
  return content == Content::kMessage ? std::make_unique<ProtobufLayout>() : nullptr;
}

std::unique_ptr<RecordReader> RecordReader::For(const Program& program) {
  if (program.content == Content::kMessage) return std::make_unique<ProtobufReader>(program);
  if (program.content == Content::kJson) return std::make_unique<JsonReader>(program);
  return std::make_unique<WholeValueReader>(program);
}

}  // namespace lmview
