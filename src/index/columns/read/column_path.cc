#include "index/columns/read/column_path.h"

#include "index/columns/read/sources.h"

namespace lmview {
namespace {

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

}  // namespace

std::unique_ptr<ScanPath> OfferColumns(Txn& txn, const ScanRange& range, const Index& index,
                                       const StoredColumns& stored, const Program& query,
                                       const PlanRequest& request) {
  // Each segment's rows are numbered as a part's are.
  const bool has_too_many =
      index.trees[kSegmentTree].size() >= (size_t{1} << (64 - kPartShift)) - 1;
  const Program& own = index.definition->program;
  if (has_too_many || range.keys.prefix.mv_size > 0 || !query.ReadsRecordsAs(own)) return nullptr;
  MDB_stat stat;
  Check(mdb_stat(range.txn, range.db.dbi, &stat));
  if (SuitsChunks(query, request, stat.ms_entries)) {
    const auto scan = std::make_shared<ColumnScan>(txn, index, stored, query);
    if (BindAll(scan->binding, request.need))
      return std::make_unique<ColumnPath>(scan, range, true, request);
  }
  const auto scan = std::make_shared<ColumnScan>(txn, index, stored, query);
  // The executor would look the same records up again.
  scan->binding.RefuseJoins();
  if (!query.where() || !BindConjuncts(*scan, *query.where())) return nullptr;
  return std::make_unique<ColumnPath>(scan, range, false, request);
}

}  // namespace lmview
