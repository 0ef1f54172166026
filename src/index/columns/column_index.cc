// The column index: some fields of all records, in typed chunks that a query scans in place of
// them. docs/internals/columns.md explains the design.
#include <utility>

#include "base/hash.h"
#include "index/columns/read/column_path.h"
#include "index/columns/segment_writer.h"
#include "index/columns/verify.h"

namespace lmview {
namespace {

// No such record makes the buffers large.
constexpr size_t kSmallRecord = 1 << 10;

class ColumnIndex final : public IndexKind {
 public:
  explicit ColumnIndex(const Definition& definition)
      : stored_(definition.program), extractor_(definition.program, stored_) {
    WordReader settings = definition.settings();
    rows_ = {settings.Take(), settings.Take()};
    if (definition.unique || !settings.ended() || rows_.small < 2 || rows_.small > rows_.large ||
        rows_.large > 1 << 16)
      RefuseCall("index");
  }

  const std::vector<TreeLayout>& layout() const override { return kColumnIndexLayout; }
  size_t CountEntries(const Index& index, size_t records) const override {
    return index.progress.phase == Phase::kReady
               ? records
               : std::min<size_t>(index.progress.scanned, records);
  }

  // It looks for the old record itself, and only where a segment has chunks.
  bool needs_old_value() const override { return false; }

  void Prepare(Txn& txn, Table& table, Index& index, const RecordChange& change) override {
    has_chunks_ = FindSegment(txn, index, PrimaryKeyForm(table.db())(BytesOf(change.key)));
    was_large_ = change.after && change.after->size() > kSmallRecord;
    fits_change_ = true;
    values_.Truncate();
    if (change.after) {
      const Row record{change.key, ValueOf(*change.after)};
      has_chunks_ ? void(extractor_.Read(&record, 1)) : extractor_.Check(record);
      if (has_chunks_) fits_change_ = WriteValues(extractor_, stored_, values_);
    }
    existed_ = has_chunks_ && table.Find(change.key);
  }

  void Apply(Txn& txn, Table&, Index& index, const RecordChange& change) override {
    if (change.type >= RecordChange::kClear) {
      index.backlog = {};
      for (NamedTree& tree : index.trees) tree.Clear(txn);
    } else if (!has_chunks_) {
      index.backlog.has_work = true;
    } else if (!fits_change_ || !NoteChange(txn, index)) {
      Unchunk(txn, index, segment_);
    }
  }

  void Tidy() override {
    if (std::exchange(was_large_, false)) extractor_.FreeIfLarge();
  }

  void BeforeCommit(Txn& txn, Table& table, Index& index) override {
    SegmentWriter writer(txn, table, index, stored_, extractor_, rows_);
    if (index.backlog.has_segments_to_rewrite) writer.RewriteUnchunked();
    if (index.ready()) writer.ShortenTail();
    index.backlog = {};
    extractor_.FreeIfLarge();
  }

  void Build(Txn& txn, Table& table, Index& index) override {
    SegmentWriter(txn, table, index, stored_, extractor_, rows_).Build();
  }

  double FractionBuilt(const Progress& progress, size_t records) const override {
    return progress.scanned < records
               ? static_cast<double>(progress.scanned) / static_cast<double>(records)
               : 1;
  }

  Differences Verify(Txn& txn, const ScanRange& records, Index& index,
                     const Interrupted& interrupted) override {
    return VerifyColumns({txn, index}, stored_, extractor_, records, interrupted);
  }

  std::unique_ptr<ScanPath> OfferScan(Txn& txn, const ScanRange& range, const Index& index,
                                      const Program& query, const PlanRequest& request) override {
    return OfferColumns(txn, range, index, stored_, query, request);
  }

 private:
  // Tells whether a key's segment has chunks, and then notes both.
  bool FindSegment(Txn& txn, Index& index, Bytes key) {
    auto& known = index.backlog.known;
    if (known && key > known->first && (known->second.empty() || key <= known->second))
      return false;
    segment_ = SegmentWalk::Find({txn, index}, txn.cursor, key);
    if (!segment_.has_chunks()) return known.emplace(segment_.after, segment_.last), false;
    segment_.after = after_ = segment_.after;
    segment_.last = last_ = segment_.last;
    key_ = key;
    return true;
  }

  // Where the prepared key stands among its segment's rows. Nothing, if the segment is damaged.
  std::optional<Change> Locate(Txn& txn, Index& index) try {
    if (const auto stored = index.trees[kChangeTree].Get(txn, key_))
      return Change::From({{}, ValueOf(*stored)});
    // The whole chunk is not checked for each write. The records tell whether the key should be
    // found, and a row that damage has given a later row's key is out of order with the next.
    ColumnTrees trees(txn, index);
    OpenChunk(trees, txn.cursor, segment_, kKeyColumn, Domain::kBytes, keys_);
    const size_t position = keys_.FindKey(key_, false);
    Scale::Scratch scratch;
    const bool is_found = position < keys_.count() && keys_.KeyAt(position, scratch) == key_;
    if (is_found != existed_) return {};
    if (position + 1 < keys_.count() && keys_.KeyAt(position + 1, scratch) <= key_) return {};
    return Change{{}, static_cast<uint32_t>(position), is_found, {}};
  } catch (const Failure& failure) {
    if (failure.code || failure.status != MDB_CORRUPTED) throw;
    return {};
  }

  // False if the segment is to be rewritten instead.
  bool NoteChange(Txn& txn, Index& index) {
    std::optional<Change> change = Locate(txn, index);
    if (!change) return false;
    NamedTree& changes = index.trees[kChangeTree];
    change->values = values_.bytes();
    if (!change->masks && !change->exists()) return changes.Delete(txn, key_), true;
    change->Write(written_);
    changes.Put(txn, key_, written_.bytes());
    // Counting takes a walk, so only some keys lead to it.
    if (HashOf(key_) % (segment_.max_changes / 16 + 1) != 0) return true;
    size_t count = 0;
    Row row;
    for (bool found = changes.Seek(txn, after_, row); found && BytesOf(row.key) <= last_;
         found = txn.cursor.Move(MDB_NEXT, row))
      count += BytesOf(row.key) > after_;
    return count < segment_.max_changes;
  }

  const StoredColumns stored_;
  Extractor extractor_;
  SegmentRows rows_;

  // These are of the change that has been prepared.
  bool was_large_ = false;
  bool has_chunks_ = false;
  bool existed_ = false;
  bool fits_change_ = false;
  Buffer values_;
  Segment segment_;
  std::string after_;
  std::string last_;
  std::string key_;
  Chunk keys_;
  Buffer written_;
};

}  // namespace

std::unique_ptr<IndexKind> NewColumnIndex(const Definition& definition) {
  return std::make_unique<ColumnIndex>(definition);
}

}  // namespace lmview
