#include "index/definition.h"

namespace lmview {

std::string Definition::Encode(Bytes database, Bytes name, Bytes labels, bool unique,
                               Bytes program) {
  Buffer out;
  for (const Bytes part : {database, name, labels}) PutSized(part, out);
  out.Put<uint8_t>(unique);
  out.Append(program);
  return std::string(out.bytes());
}

Definition::Definition(Bytes encoded) : bytes(encoded) {
  ByteReader in(bytes);
  database = in.TakeSized();
  name = in.TakeSized();
  labels = in.TakeSized();
  unique = in.Take<uint8_t>();
  while (in.rest().size() >= 4) words_.push_back(in.Take<uint32_t>());
  program.Parse(words_.data(), words_.size());
  kind_ = NewTreeIndex(*this);
}

}  // namespace lmview
