#include "index/definition.h"

#include "base/errors.h"

namespace lmview {
namespace {

constexpr size_t kMaxKeptBytes = 1 << 20;

bool GoesThroughList(const Program& program, const Column& column) {
  const Node* node = &program.nodes[column.path];
  while (node->op == Op::kWithin) node++;
  return node->op != Op::kRead;
}

void AppendValue(Domain domain, Value value, size_t cut, Buffer& out) {
  value.bytes = value.bytes.substr(0, cut);
  AppendSortKey(domain, value, out);
}

}  // namespace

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
  const auto& keys = program.keys;
  const auto is_list = [this](const Column& column) { return GoesThroughList(program, column); };
  if (keys.empty() || std::count_if(keys.begin(), keys.end(), is_list) > 1) RefuseCall("index");
  list_field = std::find_if(keys.begin(), keys.end(), is_list) - keys.begin();
}

void Definition::AppendValues(size_t first, size_t end, size_t cut, Buffer& out) {
  out.Truncate();
  for (size_t i = first; i < end; i++) {
    const Column& column = program.keys[i];
    AppendValue(column.domain, evaluator_->ValueOf(column), cut, out);
  }
}

void Definition::AddEntries(const Row& record, Bytes primary_key, EntryList& out, size_t cut) try {
  if (!evaluator_) evaluator_.emplace(program);
  evaluator_->Matches(BytesOf(record.value));
  AppendValues(0, list_field, cut, key_);
  if (list_field == program.keys.size()) {
    out.Add(key_.bytes().substr(0, cut), primary_key);
  } else {
    AppendValues(list_field + 1, program.keys.size(), cut, suffix_);
    const size_t prefix_size = key_.size();
    const Column& column = program.keys[list_field];
    evaluator_->VisitValues(column, [&](const Value& item) {
      key_.Truncate(prefix_size);
      AppendValue(column.domain, item, cut, key_);
      key_.Append(suffix_.bytes());
      out.Add(key_.bytes().substr(0, cut), primary_key);
    });
  }
  if (evaluator_->HeldBytes() + key_.capacity() + suffix_.capacity() <= kMaxKeptBytes) return;
  evaluator_.reset();
  key_ = {};
  suffix_ = {};
} catch (const WireFault& fault) {
  throw FaultIn(record, fault);
}

void Definition::SetEntriesIfSound(const Row& record, Bytes primary_key, EntryList& out,
                                   size_t cut) {
  out.Clear();
  try {
    AddEntries(record, primary_key, out, cut);
    out.Sort();
  } catch (const RecordFault&) {
    out.Clear();
  }
}

}  // namespace lmview
