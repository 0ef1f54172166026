#include "index/words/postings.h"

#include <lmdb.h>

#include "base/errors.h"

namespace lmview {
namespace {

constexpr size_t kDocumentKeySize = 6;
// Decoding fewer postings takes no longer than weighing their impacts.
constexpr size_t kMinPostingsForImpacts = 16;

// The pairs of a count and a length that no other posting beats in both, as Lucene keeps them.
void PutImpacts(const Posting* postings, size_t count, Buffer& out) {
  std::vector<std::pair<uint32_t, uint32_t>> impacts;
  for (const Posting* each = postings; each < postings + count; each++) {
    const auto beats_it = [each](const auto& other) {
      return other.first >= each->count && other.second <= each->length;
    };
    if (std::any_of(impacts.begin(), impacts.end(), beats_it)) continue;
    const auto is_beaten = [each](const auto& other) {
      return other.first <= each->count && other.second >= each->length;
    };
    impacts.erase(std::remove_if(impacts.begin(), impacts.end(), is_beaten), impacts.end());
    impacts.emplace_back(each->count, each->length);
  }
  Buffer pairs;
  for (const auto& [times, length] : impacts) pairs.PutVarint(times), pairs.PutVarint(length);
  out.PutVarint(pairs.size());
  out.Append(pairs.bytes());
}

}  // namespace

void RefuseDamagedWords() {
  Fail(MDB_CORRUPTED, "a word index is damaged; drop it and create it again");
}

void PutDocumentKey(uint64_t document, Buffer& out) {
  const uint64_t word = SwapBytes(document << 16);
  out.Append({reinterpret_cast<const char*>(&word), kDocumentKeySize});
}

uint64_t DocumentInKey(Bytes key) {
  if (key.size() != kDocumentKeySize) RefuseDamagedWords();
  uint64_t word = 0;
  std::memcpy(&word, key.data(), kDocumentKeySize);
  return SwapBytes(word) >> 16;
}

std::string BlockKey(Bytes term, uint64_t document) {
  const uint64_t word = SwapBytes(document << 8);
  return std::string(term).append(reinterpret_cast<const char*>(&word), 1 + kDocumentKeySize);
}

PostingBlock::PostingBlock(Bytes stored) {
  ByteReader in(stored);
  size_ = in.TakeVarint();
  first_ = in.TakeVarint();
  const uint64_t span = size_ > 1 ? in.TakeVarint() : 0;
  last_ = first_ + span;
  if (size_ >= kMinPostingsForImpacts) impacts_ = in.TakeBytes(in.TakeVarint());
  body_ = in.rest();
  if (!in.ok() || size_ - 1 >= kBlockPostings || (first_ | span) >> 48) RefuseDamagedWords();
}

void PostingBlock::Write(const Posting* postings, size_t count, Buffer& out) {
  out.Truncate();
  out.PutVarint(count);
  out.PutVarint(postings[0].document);
  if (count > 1) out.PutVarint(postings[count - 1].document - postings[0].document);
  if (count >= kMinPostingsForImpacts) PutImpacts(postings, count, out);
  for (size_t i = 0; i < count; i++) {
    if (i > 0) out.PutVarint(postings[i].document - postings[i - 1].document);
    out.PutVarint(postings[i].length);
    out.Append(postings[i].occurrences);
  }
}

}  // namespace lmview
