// The column index: some fields of all records, in typed chunks that a query scans in place of
// them. docs/internals/columns.md explains the design.
#include <utility>

#include "base/hash.h"
#include "index/columns/segment_writer.h"
#include "index/columns/sources.h"
#include "index/columns/verify.h"

namespace lmview {
namespace {

// A larger record is looked up, and not copied into its change.
constexpr size_t kMaxCopiedBytes = 1500;
// A sort looks up each row that it keeps for a while. That pays if it keeps few.
constexpr size_t kFewSortedRows = 1024, kRowsPerSortedRow = 64;

class ColumnPath final : public ScanPath {
 public:
  ColumnPath(std::shared_ptr<const ColumnScan> scan, const ScanRange& range, bool covers,
             const PlanRequest& request)
      : scan_(std::move(scan)), range_(range), covers_(covers), request_(request) {}

  bool covers() const override { return covers_; }
  size_t undecided() const override { return scan_->undecided.size(); }

  SegmentCounts CountSegments() const override {
    const auto [low, high] = PrimaryBoundsOf(range_);
    Cursor cursor;
    SegmentWalk walk(scan_->trees, cursor, low, high, false);
    SegmentReader reader(scan_->trees, scan_->stored, range_);
    const auto batch = std::make_unique<ChunkBatch>(scan_->binding, reader);
    size_t read = 0;
    for (Segment segment; walk.Next(segment);) {
      reader.Open(segment);
      read += !segment.is_tail() && !(segment.has_chunks() && batch->IsRuledOut());
    }
    const size_t total = lmv_tree_entries(&scan_->trees.trees[kSegmentTree]);
    return {total, total - read};
  }

  std::unique_ptr<Source> Open() const override {
    return covers_ ? NewCoveringSource(scan_, range_, request_.need == PlanRequest::kRowsInOrder)
                   : NewNarrowingSource(scan_, range_,
                                        request_.need == PlanRequest::kRowsInOrder &&
                                                !scan_->binding.program().sorts.empty()
                                            ? SIZE_MAX
                                            : request_.rows);
  }

 private:
  const std::shared_ptr<const ColumnScan> scan_;
  const ScanRange& range_;
  const bool covers_;
  const PlanRequest request_;
};

// Whether a query's sink takes rows in any order, and needs few of their records.
bool SuitsChunks(const Program& query, const PlanRequest& request, size_t records) {
  if (request.need == PlanRequest::kRowsInOrder)
    return !query.sorts.empty() &&
           request.sorted_rows <= std::max(kFewSortedRows, records / kRowsPerSortedRow);
  return request.need == PlanRequest::kTotals ||
         (request.need == PlanRequest::kCount && request.rows > kMaxRecords);
}

bool BindAll(ColumnBinding& binding, PlanRequest::Need need) {
  const Program& query = binding.program();
  if (query.where() && !binding.BindCondition(*query.where())) return false;
  if (need == PlanRequest::kCount) return true;
  bool has_all = !query.unnest || binding.BindUnnest();
  for (const SortColumn& sort : query.sorts) has_all = has_all && binding.BindColumn(sort.column);
  for (const uint32_t column : query.groups) has_all = has_all && binding.BindColumn(column);
  for (const MeasureColumn& measure : query.measures)
    has_all = has_all && binding.BindColumn(measure.column);
  return has_all;
}

// Binds the conditions that must all hold, and tells whether the index decides any.
bool BindConjuncts(ColumnScan& scan, const Node& condition) {
  const Program& query = scan.binding.program();
  if (condition.op != Op::kAll) {
    const bool is_bound = scan.binding.BindCondition(condition);
    if (!is_bound) scan.undecided.push_back(&condition);
    return is_bound;
  }
  bool has_any = false;
  for (const Node* part = &condition + 1; part < query.After(condition); part = query.After(*part))
    has_any |= BindConjuncts(scan, *part);
  return has_any;
}

class ColumnIndex final : public IndexKind {
 public:
  explicit ColumnIndex(const Definition& definition)
      : stored_(definition.program), extractor_(definition.program, stored_) {
    WordReader settings = definition.settings();
    max_rows_ = settings.Take();
    if (definition.unique || !settings.ended() || max_rows_ < 2 || max_rows_ > 1 << 20)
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
    if (change.after) extractor_.Check({change.key, ValueOf(*change.after)});
    was_large_ = change.after && change.after->size() > kMaxCopiedBytes;
    PrimaryKeyForm to_primary_key(table.db());
    const Bytes key = to_primary_key(BytesOf(change.key));
    auto& known = index.backlog.known;
    has_chunks_ = false;
    if (known && key > known->first && (known->second.empty() || key <= known->second)) return;
    segment_ = SegmentWalk::Find({txn, index}, txn.cursor, key);
    if (!segment_.has_chunks()) return void(known.emplace(segment_.after, segment_.last));
    has_chunks_ = true;
    segment_.after = after_ = segment_.after;
    segment_.last = last_ = segment_.last;
    key_ = key;
    existed_ = table.Find(change.key).has_value();
  }

  void Apply(Txn& txn, Table&, Index& index, const RecordChange& change) override {
    if (change.type >= RecordChange::kClear) {
      index.backlog = {};
      for (NamedTree& tree : index.trees) tree.Clear(txn);
    } else if (!has_chunks_) {
      index.backlog.has_work = true;
    } else if (!NoteChange(txn, index, change)) {
      Unchunk(txn, index, segment_);
    }
  }

  void Tidy() override {
    if (std::exchange(was_large_, false)) extractor_.FreeIfLarge();
  }

  void BeforeCommit(Txn& txn, Table& table, Index& index) override {
    SegmentWriter writer(txn, table, index, stored_, extractor_, max_rows_);
    if (index.backlog.has_segments_to_rewrite) writer.RewriteUnchunked();
    if (index.ready()) writer.ShortenTail();
    index.backlog = {};
    extractor_.FreeIfLarge();
  }

  void Build(Txn& txn, Table& table, Index& index) override {
    SegmentWriter(txn, table, index, stored_, extractor_, max_rows_).Build();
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
    // Each segment's rows are numbered as a part's are.
    const bool has_too_many =
        index.trees[kSegmentTree].size() >= (size_t{1} << (64 - kPartShift)) - 1;
    const Program& own = index.definition->program;
    if (has_too_many || range.keys.prefix.mv_size > 0 || query.content != own.content ||
        !query.DecompressesAs(own))
      return nullptr;
    MDB_stat stat;
    Check(mdb_stat(range.txn, range.db.dbi, &stat));
    if (SuitsChunks(query, request, stat.ms_entries)) {
      const auto scan = std::make_shared<ColumnScan>(txn, index, stored_, query);
      if (BindAll(scan->binding, request.need))
        return std::make_unique<ColumnPath>(scan, range, true, request);
    }
    const auto scan = std::make_shared<ColumnScan>(txn, index, stored_, query);
    // The executor would look the same records up again.
    scan->binding.RefuseJoins();
    if (!query.where() || !BindConjuncts(*scan, *query.where())) return nullptr;
    return std::make_unique<ColumnPath>(scan, range, false, request);
  }

 private:
  // Where the prepared key stands among its segment's rows. Nothing, if the segment is damaged.
  std::optional<Change> Locate(Txn& txn, Index& index) try {
    if (const auto stored = index.trees[kChangeTree].Get(txn, key_)) return Change::From(*stored);
    // The whole chunk is not checked for each write. A key that is found is right, and for one that
    // is not, the records tell whether it should have been.
    ColumnTrees trees(txn, index);
    OpenChunk(trees, txn.cursor, segment_, kKeyColumn, Domain::kBytes, keys_);
    const size_t position = keys_.FindKey(key_, false);
    Chunk::Scratch scratch;
    const bool is_found = position < keys_.count() && keys_.KeyAt(position, scratch) == key_;
    if (is_found != existed_) return {};
    return Change{
        static_cast<uint32_t>(position), static_cast<uint8_t>(is_found ? Change::kMasks : 0), {}};
  } catch (const Failure& failure) {
    if (failure.code || failure.status != MDB_CORRUPTED) throw;
    return {};
  }

  // False if the segment is to be rewritten instead.
  bool NoteChange(Txn& txn, Index& index, const RecordChange& made) {
    std::optional<Change> change = Locate(txn, index);
    if (!change) return false;
    NamedTree& changes = index.trees[kChangeTree];
    change->flags &= Change::kMasks;
    if (made.after)
      change->flags |= made.after->size() <= kMaxCopiedBytes ? Change::kExists | Change::kHasCopy
                                                             : Change::kExists;
    if (change->flags == 0) return changes.Delete(txn, key_), true;
    change->entry = {made.key, ValueOf(made.after.value_or(Bytes()))};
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
  size_t max_rows_;

  // These are of the change that has been prepared.
  bool was_large_ = false;
  bool has_chunks_ = false;
  bool existed_ = false;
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
