#include "index/tree/expiry.h"

#include "expr/json_value.h"
#include "index/primary_key.h"
#include "index/tree/trees.h"

namespace lmview {
namespace {

void AppendTimeKey(int64_t time, Buffer& key) {
  key.Append(Expiry::kPrefix);
  AppendSortKey(Domain::kSigned, {true, static_cast<uint64_t>(time), {}}, key);
}

}  // namespace

// After the words that any tree has come the unit and the lifetime.
std::optional<Expiry> Expiry::Of(const Definition& definition) {
  if (definition.tag != Definition::Tag::kExpiringTree || !definition.is_known()) return {};
  const Program& program = definition.program;
  WordReader settings = definition.settings();
  settings.TakeWords(program.stored.size() / 2);
  Expiry expiry;
  expiry.is_json_ = program.content == Content::kJson;
  expiry.unit_ = settings.Take();
  const uint64_t lifetime = settings.TakeBits();
  Require(settings.ended() && program.keys.size() == 1 && expiry.unit_ <= 1000 &&
          lifetime >> 53 == 0);
  expiry.lifetime_ = static_cast<int64_t>(lifetime);
  return expiry;
}

bool Expiry::AppendKey(Domain domain, Value value, Buffer& key) const {
  if (is_json_) {
    domain = IsJsonNumber(value.bytes) ? Domain::kDouble : Domain::kCanonical;
    value = domain == Domain::kDouble ? NumberIn(value) : TextIn(value);
  }
  if (!value.is_set) return false;
  // A number that Protobuf has not stored reads as 0.
  if (IsNumeric(domain) && (unit_ == 0 || RankOf(domain, value.bits) == RankOf(domain, 0)))
    return false;
  const auto time = ToTime(domain, value, unit_);
  if (time) AppendTimeKey(*time, key);
  return time.has_value();
}

Buffer Expiry::DueKeys(Txn& txn, Index& index, int64_t now, size_t most) const {
  PrimaryKeyForm to_key(txn.Bind(HandleOf(txn, index.definition->database)));
  Buffer last, keys;
  AppendTimeKey(now - lifetime_, last);
  Row entry;
  for (bool found = EntriesOf(index).Seek(txn, kPrefix, entry);
       found && most-- > 0 && BytesOf(entry.key) <= last.bytes();
       found = txn.cursor.Move(MDB_NEXT, entry)) {
    PutSized(to_key(BytesOf(entry.value)), keys);
  }
  return keys;
}

bool Expiry::LacksUnit(Txn& txn, Index& index) const {
  const char start[] = {kRunLead, kNumberTag};
  const Bytes of_numbers(start, sizeof start);
  Row entry;
  return is_json_ && unit_ == 0 && EntriesOf(index).Seek(txn, of_numbers, entry) &&
         StartsWith(BytesOf(entry.key), of_numbers);
}

}  // namespace lmview
