// The bytes of a change log. docs/internals/formats.md describes them.
#ifndef LMVIEW_INDEX_CHANGES_LOG_BLOCK_H_
#define LMVIEW_INDEX_CHANGES_LOG_BLOCK_H_

#include "index/index_kind.h"

namespace lmview {

// A place in one history of one log. Each commit draws a tag, so no other has both numbers.
struct LogPosition {
  uint64_t sequence;  // Of the last change before it.
  uint64_t tag;
};

struct LogKey {
  explicit LogKey(uint64_t sequence) : big_endian(SwapBytes(sequence)) {}
  Bytes bytes() const { return {reinterpret_cast<const char*>(&big_endian), sizeof big_endian}; }

  uint64_t big_endian;
};

// Changes of one commit. The first block of a log has none, and says where the log starts.
struct LogBlock {
  static constexpr size_t kHeaderSize = 28;

  static LogBlock From(const Row& entry) {
    ByteReader key(BytesOf(entry.key)), in(BytesOf(entry.value));
    const LogBlock block{{SwapBytes(key.Take<uint64_t>()), in.Take<uint64_t>()},
                         in.Take<int64_t>(),
                         in.Take<uint64_t>(),
                         in.Take<uint32_t>(),
                         in.rest()};
    if (!key.ok() || !in.ok()) Fail(MDB_CORRUPTED);
    return block;
  }

  void WriteHeader(char* out) const {
    const uint64_t words[] = {end.tag, static_cast<uint64_t>(time), bytes};
    std::memcpy(out, words, sizeof words);
    std::memcpy(out + sizeof words, &count, sizeof count);
  }

  LogPosition end;
  int64_t time;
  uint64_t bytes;  // Of all the changes that the log has had, up to its end.
  uint32_t count;
  Bytes changes;
};

// lib/store/changes/change-batch.ts has the same numbers.
struct ChangePart {
  static constexpr uint8_t kHasKey = 1, kHasPrevious = 2, kHasValue = 4;
};

inline void PutChange(const RecordChange& change, Buffer& out) {
  const bool has_key = change.type < RecordChange::kClear;
  out.Put<uint8_t>((has_key ? ChangePart::kHasKey : 0) |
                   (change.before ? ChangePart::kHasPrevious : 0) |
                   (change.after ? ChangePart::kHasValue : 0));
  if (has_key) PutSized(BytesOf(change.key), out);
  if (change.before) PutSized(*change.before, out);
  if (change.after) PutSized(*change.after, out);
}

inline RecordChange TakeChange(ByteReader& in) {
  const auto parts = in.Take<uint8_t>();
  RecordChange change{parts & ChangePart::kHasValue ? RecordChange::kPut
                      : parts & ChangePart::kHasKey ? RecordChange::kDelete
                                                    : RecordChange::kClear};
  if (parts & ChangePart::kHasKey) change.key = ValueOf(in.TakeSized());
  if (parts & ChangePart::kHasPrevious) change.before = in.TakeSized();
  if (parts & ChangePart::kHasValue) change.after = in.TakeSized();
  if (!in.ok()) Fail(MDB_CORRUPTED);
  return change;
}

}  // namespace lmview

#endif
