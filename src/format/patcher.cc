#include "format/patcher.h"

#include "base/compression.h"

namespace lmview {

WordReader TakePatch(WordReader& patches) {
  const uint32_t size = patches.Take();
  Require(size > 1);
  return {patches.TakeWords(size - 1), size - 1};
}

Buffer& Patcher::NextBuffer() {
  Buffer& next = buffers_[last_ ^= 1];
  next.Truncate();
  return next;
}

Bytes Patcher::Apply(const Program& program, WordReader patch, Bytes value) {
  Require(HasFields(program.content));
  const size_t threshold = patch.Take();
  if (program.dictionary && IsCompressed(value)) {
    Buffer& plain = NextBuffer();
    const auto size = DecompressedSize(value);
    if (!size || !Decompress(value, *program.dictionary, plain.Reserve(*size + 1), *size))
      throw ValueFault{"its compressed block is damaged", value.data()};
    value = {plain.data(), *size};
  } else if (patch.ended()) {
    // A put must not be given bytes of the page that it changes.
    Buffer& copy = NextBuffer();
    copy.Append(value);
    value = copy.bytes();
  }
  while (!patch.ended()) {
    const Edit edit = Edit::TakeFrom(patch);
    Buffer& edited = NextBuffer();
    (program.content == Content::kJson ? EditJson : EditMessage)(value, edit, edited);
    value = edited.bytes();
    if (value.size() > kMaxPlainSize) edit.Refuse("the record would have more than 1 GiB");
  }
  if (!program.dictionary || value.empty() || (value.size() < threshold && !IsCompressed(value)))
    return value;
  Buffer& compressed = NextBuffer();
  return Compress(value, *program.dictionary, compressed) ? compressed.bytes() : value;
}

void Patcher::Tidy() {
  constexpr size_t kMaxKeptBytes = 1 << 18;
  for (Buffer& buffer : buffers_) {
    if (buffer.capacity() > kMaxKeptBytes) buffer = {};
  }
}

}  // namespace lmview
