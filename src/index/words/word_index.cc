// The word index: for each word, the records that have it. docs/internals/words.md explains the
// design.
#include <chrono>

#include "index/primary_key.h"
#include "index/words/merger.h"
#include "index/words/read/posting_source.h"
#include "index/words/verify.h"

namespace lmview {
namespace {

// Every search reads the recent documents, so a commit leaves no more than this.
constexpr size_t kMaxRecentDocuments = 128, kMaxRecentBytes = 32 << 10;
// What one merge takes on, in a build or within a large transaction.
constexpr size_t kMergeBytes = 2 << 20;
constexpr std::chrono::milliseconds kReadTime{30};

class WordIndex final : public IndexKind {
 public:
  explicit WordIndex(const Definition& definition)
      : fields_(definition.program.word_fields.size()), extractor_(definition.program) {
    Require(fields_ > 0 && !definition.unique && definition.settings().ended());
  }

  const std::vector<TreeLayout>& layout() const override { return kWordIndexLayout; }
  size_t CountEntries(const Index& index, size_t) const override {
    return index.trees[kNumberTree].size();
  }

  bool needs_old_value() const override { return true; }

  void Prepare(Txn& txn, Table& table, Index& index, const RecordChange& change) override {
    PrimaryKeyForm to_primary_key(table.db());
    primary_key_ = to_primary_key(BytesOf(change.key));
    const auto stored =
        change.before ? index.trees[kNumberTree].Get(txn, primary_key_) : std::nullopt;
    old_number_ = stored ? ByteReader(*stored).TakeVarint() : 0;
    if (stored) old_words_ = extractor_.Read({change.key, ValueOf(*change.before)});
    if (change.after) new_words_ = extractor_.Read({change.key, ValueOf(*change.after)});
  }

  void Apply(Txn& txn, Table&, Index& index, const RecordChange& change) override {
    if (change.type >= RecordChange::kClear) {
      for (NamedTree& tree : index.trees) tree.Clear(txn);
      return;
    }
    // A build has yet to come to this key.
    if (!index.ready() && primary_key_ > index.progress.position) return;
    if (old_number_ > 0 && change.after && new_words_ == old_words_) return;
    WordTotals totals = TotalsOf(txn, index);
    if (old_number_ > 0) Remove(txn, index, totals);
    if (change.after) {
      PutRecent(txn, index, totals, Register(txn, index, totals, primary_key_, new_words_));
    } else {
      index.trees[kNumberTree].Delete(txn, primary_key_);
    }
    if (totals.recent_bytes > kMergeBytes) Merger(txn, index, totals).Merge();
    StoreTotals(txn, index, totals);
    index.backlog.has_work = true;
  }

  void Tidy() override {
    extractor_.FreeIfLarge();
    if (old_words_.size() > kMaxRecentBytes) std::string().swap(old_words_);
    if (written_.capacity() > kMergeBytes) written_ = {};
  }

  void BeforeCommit(Txn& txn, Table&, Index& index) override {
    WordTotals totals = TotalsOf(txn, index);
    if (totals.recent_bytes <= kMaxRecentBytes &&
        index.trees[kRecentTree].size() <= kMaxRecentDocuments)
      return;
    Merger(txn, index, totals).Merge();
    StoreTotals(txn, index, totals);
  }

  void Build(Txn& txn, Table& table, Index& index) override {
    WordTotals totals = TotalsOf(txn, index);
    Merger merger(txn, index, totals);
    PrimaryKeyForm form(table.db());
    const std::string after(form(index.progress.position));
    ScanRange range{txn.mdb(), table.db(), {ValueOf(after)}};
    range.keys.from_exclusive = true;
    Cursor cursor;
    Walk walk(range, cursor);
    // The walk must end before the first write, which may move the map.
    Buffer keys;
    const uint64_t first = totals.last_document + 1;
    const auto deadline = std::chrono::steady_clock::now() + kReadTime;
    Row rows[Walk::kMaxRows];
    while (const size_t count = walk.NextRows(rows, Walk::kMaxRows)) {
      extractor_.Read(rows, count, [&](size_t row, Bytes words) {
        CheckIndexable(rows[row].key);
        const Bytes primary_key = form(BytesOf(rows[row].key));
        merger.Add(Count(totals, primary_key, words));
        PutSized(primary_key, keys);
      });
      index.progress.scanned += count;
      index.progress.position = form(BytesOf(rows[count - 1].key));
      if (merger.bytes() > kMergeBytes || std::chrono::steady_clock::now() > deadline) break;
    }
    if (walk.ended()) index.progress.phase = Phase::kReady;
    AppendNumbers(txn, index.trees[kNumberTree], keys.bytes(), first);
    merger.Merge();
    StoreTotals(txn, index, totals);
    extractor_.FreeIfLarge();
  }

  double FractionBuilt(const Progress& progress, size_t records) const override {
    return progress.scanned < records
               ? static_cast<double>(progress.scanned) / static_cast<double>(records)
               : 1;
  }

  Differences Verify(Txn& txn, const ScanRange& records, Index& index,
                     const Interrupted& interrupted) override {
    return VerifyWords(txn, records, index, extractor_, interrupted);
  }

  std::unique_ptr<Source> OfferSearch(Txn& txn, const ScanRange& range, const Index& index,
                                      const Program& query, const PlanRequest& request) override {
    return OfferPostings(txn, range, index, query, request);
  }

 private:
  WordTotals TotalsOf(Txn& txn, Index& index) const {
    return WordTotals::From(index.trees[kRecentTree].Get(txn, WordTotals::kKey), fields_);
  }
  void StoreTotals(Txn& txn, Index& index, const WordTotals& totals) const {
    index.trees[kRecentTree].Put(txn, WordTotals::kKey, totals.ToBytes(fields_));
  }

  // Gives a new document its number, and adds it to the totals.
  RecentDocument Count(WordTotals& totals, Bytes primary_key, Bytes words) const {
    ByteReader in(words);
    for (size_t i = 0; i < fields_; i++) totals.words[i] += FieldWords::TakeFrom(in).count;
    return {++totals.last_document, primary_key, words};
  }

  RecentDocument Register(Txn& txn, Index& index, WordTotals& totals, Bytes primary_key,
                          Bytes words) {
    const RecentDocument document = Count(totals, primary_key, words);
    index.trees[kNumberTree].Put(txn, primary_key, NumberBytes(document.number));
    return document;
  }

  Bytes NumberBytes(uint64_t number) {
    written_.Truncate();
    written_.PutVarint(number);
    return written_.bytes();
  }

  // The keys are above all that the tree has.
  void AppendNumbers(Txn& txn, NamedTree& tree, Bytes keys, uint64_t number) {
    size_t count = 0;
    for (ByteReader in(keys); !in.rest().empty(); count++) {
      if (count % NamedTree::kRun == 0) tree.BeginRun(txn);
      tree.PutInRun(txn, in.TakeSized(), NumberBytes(number + count), MDB_APPEND);
    }
  }

  void PutRecent(Txn& txn, Index& index, WordTotals& totals, const RecentDocument& document) {
    key_.Truncate();
    PutDocumentKey(document.number, key_);
    document.Write(written_);
    index.trees[kRecentTree].Put(txn, key_.bytes(), written_.bytes());
    totals.recent_bytes += written_.size();
  }

  // One that is still recent leaves no trace.
  void Remove(Txn& txn, Index& index, WordTotals& totals) {
    ByteReader in(old_words_);
    for (size_t i = 0; i < fields_; i++) totals.words[i] -= FieldWords::TakeFrom(in).count;
    key_.Truncate();
    PutDocumentKey(old_number_, key_);
    const auto recent = index.trees[kRecentTree].Get(txn, key_.bytes());
    if (!recent) return PutRecent(txn, index, totals, {old_number_, {}, old_words_});
    totals.recent_bytes -= recent->size();
    index.trees[kRecentTree].Delete(txn, key_.bytes());
  }

  const size_t fields_;
  WordExtractor extractor_;
  Buffer key_;
  Buffer written_;

  // These are of the change that has been prepared.
  std::string primary_key_;
  uint64_t old_number_ = 0;  // 0 if the index has no such record.
  std::string old_words_;
  Bytes new_words_;
};

}  // namespace

std::unique_ptr<IndexKind> NewWordIndex(const Definition& definition) {
  return std::make_unique<WordIndex>(definition);
}

}  // namespace lmview
