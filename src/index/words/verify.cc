#include "index/words/verify.h"

#include <unordered_map>

#include "base/hash.h"
#include "index/primary_key.h"
#include "index/words/merger.h"

namespace lmview {
namespace {

// A document's fingerprint is the sum of these, whatever the order in which they are met.
uint64_t FingerprintOf(Bytes term, Occurrence place, uint32_t length) {
  return HashOf(HashOf(term) + length, uint64_t{place.position} << 8 | place.field);
}

uint64_t FingerprintOf(Bytes words, size_t fields) {
  const uint32_t length = CountWords(words, fields);
  uint64_t sum = 0;
  VisitTerms(words, fields,
             [&](Bytes term, Occurrence place) { sum += FingerprintOf(term, place, length); });
  return sum;
}

bool HasImpactFor(const PostingBlock& block, const Posting& posting) {
  bool is_bounded = false;
  const auto compare = [&](uint64_t count, uint64_t length) {
    is_bounded |= count >= posting.count && length <= posting.length;
  };
  return !block.VisitImpacts(compare) || is_bounded;
}

}  // namespace

Differences VerifyWords(Txn& txn, const ScanRange& records, Index& index, WordExtractor& extractor,
                        const Interrupted& interrupted) {
  const size_t fields = index.definition->program.word_fields.size();
  const OccurrenceCoder coder(fields);
  std::unordered_map<uint64_t, uint64_t> fingerprints;
  Row row;
  for (bool found = index.trees[kPostingTree].Seek(txn, {}, row); found && !interrupted();
       found = txn.cursor.Move(MDB_NEXT, row)) {
    const PostingBlock block(BytesOf(row.value));
    block.VisitPostings([&](const Posting& posting) {
      uint64_t& sum = fingerprints[posting.document] += !HasImpactFor(block, posting);
      coder.VisitAll(posting.occurrences, [&](Occurrence place) {
        sum += FingerprintOf(TermInKey(BytesOf(row.key)), place, posting.length);
      });
    });
  }
  std::unordered_map<uint64_t, Bytes> recent_keys;
  VisitRecent(txn.mdb(), index.trees[kRecentTree].tree(), txn.cursor,
              [&](const RecentDocument& each) {
                const uint64_t sum = FingerprintOf(each.words, fields);
                fingerprints[each.number] += each.is_gone() ? 0 - sum : sum;
                recent_keys[each.number] = each.primary_key;
              });

  WordTotals totals = WordTotals::From(index.trees[kRecentTree].Get(txn, WordTotals::kKey), fields);
  DocumentReader documents(txn.mdb(), true, index.trees[kDocumentTree].tree(), fields);
  Differences differences{0, index.trees[kNumberTree].size()};
  PrimaryKeyForm to_primary_key(records.db);
  const auto is_indexed = [&](const Row& record) {
    const Bytes key = to_primary_key(BytesOf(record.key)), words = extractor.Read(record);
    const uint64_t number =
        ByteReader(index.trees[kNumberTree].Get(txn, key).value_or(Bytes())).TakeVarint();
    const auto recent = recent_keys.find(number);
    const DocumentReader::Document document = documents.Find(number);
    bool agrees = (recent != recent_keys.end() ? recent->second : document.primary_key) == key;
    ByteReader in(words);
    for (size_t i = 0; i < fields; i++) {
      const uint32_t length = FieldWords::TakeFrom(in).count;
      totals.words[i] -= length;
      agrees &= fields == 1 || recent != recent_keys.end() || document.lengths[i] == length;
    }
    return std::exchange(fingerprints[number], 0) == FingerprintOf(words, fields) && agrees;
  };
  Cursor cursor;
  for (Walk walk(records, cursor); walk.Next(row) && !interrupted();) {
    try {
      is_indexed(row) ? differences.extra-- : differences.missing++;
    } catch (const RecordFault&) {
      differences.missing++;
    }
  }
  size_t strays = 0;
  for (const auto& [number, sum] : fingerprints) strays += sum != 0;
  const bool has_wrong_totals =
      std::count(totals.words, totals.words + fields, 0) < static_cast<ptrdiff_t>(fields);
  differences.extra = std::max({differences.extra, strays, size_t{has_wrong_totals}});
  return differences;
}

}  // namespace lmview
