#include "index/definition.h"

namespace lmview {
namespace {

// Whether a release that knows only version 1 of the catalog can keep such a tree.
bool SuitsVersion1(const Program& program) {
  const auto enters_map = [](const Node& node) { return node.op == Op::kAtKey; };
  return program.content != Content::kJson && !program.keys_ignore_case &&
         std::none_of(program.nodes.begin(), program.nodes.end(), enters_map);
}

}  // namespace

std::string Definition::Encode(Bytes database, Bytes name, Bytes labels, Tag tag, bool unique,
                               Bytes words) {
  Buffer out;
  for (const Bytes part : {database, name, labels}) PutSized(part, out);
  out.Put(static_cast<uint8_t>(static_cast<unsigned>(tag) << 1 | unique));
  out.Append(words);
  return std::string(out.bytes());
}

Definition::Definition(Bytes encoded, Tolerance tolerance) : bytes(encoded) {
  ByteReader in(bytes);
  database = in.TakeSized();
  name = in.TakeSized();
  labels = in.TakeSized();
  const auto tag_and_unique = in.Take<uint8_t>();
  tag = static_cast<Tag>(tag_and_unique >> 1);
  unique = tag_and_unique & 1;
  if (!in.ok()) RefuseCall("index");
  while (in.rest().size() >= 4) words_.push_back(in.Take<uint32_t>());
  try {
    if (tag > Tag::kWords) RefuseCall("kind of index");
    program.Parse(words_.data(), words_.size());
    if (tag == (SuitsVersion1(program) ? Tag::kLaterTree : Tag::kTree)) RefuseCall("kind of index");
    kind_ = tag == Tag::kChangeLog ? NewChangeLog(*this)
            : tag == Tag::kColumns ? NewColumnIndex(*this)
            : tag == Tag::kWords   ? NewWordIndex(*this)
                                   : NewTreeIndex(*this);
  } catch (const Failure&) {
    if (tolerance == kMustBeKnown) throw;
    is_known_ = false;
    kind_ = NewUnknownIndex();
  }
}

}  // namespace lmview
