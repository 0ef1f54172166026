#include "index/changes/change_log.h"

#include <atomic>
#include <chrono>
#include <random>

namespace lmview {
namespace {

// A full block takes one page of its own, and so needs no run of free pages.
constexpr size_t kLogBlockSize = 4080;
// A commit trims this much, and twice what it has added.
constexpr size_t kTrimBytesPerCommit = 1 << 18;

// SplitMix64's. Stored positions depend on it.
uint64_t Scramble(uint64_t word) {
  word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
  word = (word ^ word >> 27) * 0x94D049BB133111EB;
  return word ^ word >> 31;
}

uint64_t NewTag() {
  static std::atomic<uint64_t> next{[] {
    std::random_device random;
    return uint64_t{random()} << 32 | random();
  }()};
  return Scramble(next++);
}

int64_t WallTime() {
  using namespace std::chrono;
  return duration_cast<milliseconds>(system_clock::now().time_since_epoch()).count();
}

[[noreturn]] void RefuseGap(const char* cause) { Refuse("ERR_CHANGES_GAP", cause); }

class ChangeLogKind final : public IndexKind {
 public:
  const std::vector<TreeLayout>& layout() const override { return layout_; }
  size_t CountEntries(const Index&, size_t) const override { return 0; }

  bool needs_old_value() const override { return true; }
  void Prepare(Txn&, Table&, Index&, const RecordChange& change) override {
    PutChange(change, prepared_);
  }
  void Apply(Txn& txn, Table&, Index& index, const RecordChange& change) override {
    if (change.type >= RecordChange::kClear) PutChange(change, prepared_);
    ChangeLog(txn, index).Append(prepared_.bytes());
  }
  void Tidy() override {
    prepared_.Truncate();
    if (prepared_.capacity() > 16 * kLogBlockSize) prepared_ = {};
  }
  void BeforeCommit(Txn& txn, Table&, Index& index) override {
    ChangeLog(txn, index).BeforeCommit();
  }
  bool Restart(Txn& txn, Index& index) override { return ChangeLog(txn, index).Restart(), true; }

  void Build(Txn&, Table&, Index&) override { RefuseCall("index to build"); }
  double FractionBuilt(const Progress&, size_t) const override { return 1; }
  Differences Verify(Txn&, const ScanRange&, Index&, const Interrupted&) override {
    RefuseCall("index to verify");
  }

 private:
  const std::vector<TreeLayout> layout_ = {{"", 0, false}};
  Buffer prepared_;
};

}  // namespace

std::unique_ptr<IndexKind> NewChangeLog(const Definition& definition) {
  WordReader settings = definition.settings();
  settings.TakeWords(4);
  Require(settings.ended() && definition.name.empty());
  return std::make_unique<ChangeLogKind>();
}

std::optional<ChangeLog> ChangeLog::Of(Txn& txn, Bytes database) {
  Index* const index = IndexSet::Of(txn).Find(database, {});
  if (!index || index->definition->tag != Definition::Tag::kChangeLog ||
      !index->definition->is_known())
    return {};
  return ChangeLog(txn, *index);
}

void ChangeLog::Keep(Txn& txn, Bytes definition) {
  // Define would replace a stale one, and so void the position that it has given meanwhile.
  Index* const old = IndexSet::Of(txn).FindLike(Definition(definition));
  if (old && old->stale) IndexSet::Of(txn).Restart(txn, *old);
  Index& index = IndexSet::Define(txn, definition);
  if (!index.ready()) IndexSet::Of(txn).Restart(txn, index);
}

std::optional<LogBlock> ChangeLog::LastBlock() {
  Row row;
  return tree_.SeekLast(txn_, row) ? std::optional(LogBlock::From(row)) : std::nullopt;
}

// A stale log ends where the next commit will restart it, unless that is a foreign one too.
LogPosition ChangeLog::End() {
  if (const auto& tail = index_.backlog.log_tail) return {tail->sequence, tail->tag};
  const auto last = LastBlock();
  if (!last) return {0, NewTag()};
  if (!index_.stale) return last->end;
  const uint64_t snapshot = mdb_txn_id(txn_.mdb()) - txn_.writing();
  return {last->end.sequence + 1, Scramble(last->end.tag + snapshot)};
}

void ChangeLog::Restart() {
  const LogPosition start = End();
  tree_.Clear(txn_);
  WriteStart(start, 0);
}

void ChangeLog::WriteStart(LogPosition position, uint64_t bytes) {
  char header[LogBlock::kHeaderSize];
  LogBlock{position, 0, bytes, 0, {}}.WriteHeader(header);
  tree_.Put(txn_, LogKey(position.sequence).bytes(), {header, sizeof header});
}

LogPosition ChangeLog::Read(LogPosition after, size_t most, const Visit& visit) {
  if (index_.stale) {
    const LogPosition end = End();
    if (end.sequence == after.sequence && end.tag == after.tag) return after;
    RefuseGap("a program that keeps no log has written to the file since");
  }
  Row row;
  if (!tree_.Seek(txn_, LogKey(after.sequence).bytes(), row))
    RefuseGap("the position is of another database, or of another history of the file");
  LogBlock block = LogBlock::From(row);
  if (block.end.sequence - after.sequence >= std::max<uint32_t>(block.count, 1))
    RefuseGap("they have been trimmed, or a program that keeps no log has written since");
  if (block.end.tag != after.tag)
    RefuseGap("the position is of another database, or of another history of the file");

  for (size_t passed = 0;; block = LogBlock::From(row)) {
    ByteReader in(block.changes);
    LogPosition position{block.end.sequence - block.count, block.end.tag};
    if (position.sequence > after.sequence) Fail(MDB_CORRUPTED);
    while (position.sequence++ < block.end.sequence && after.sequence < block.end.sequence) {
      const Bytes rest = in.rest();
      const RecordChange change = TakeChange(in);
      if (position.sequence <= after.sequence) continue;
      const Bytes bytes = rest.substr(0, rest.size() - in.rest().size());
      visit(change, bytes, after = position);
      passed += bytes.size();
    }
    if (passed >= most || !txn_.cursor.Move(MDB_NEXT, row)) return after;
  }
}

void ChangeLog::Append(Bytes change) {
  std::optional<LogTail>& tail = index_.backlog.log_tail;
  if (!tail) {
    const auto last = LastBlock();
    if (!last) Fail(MDB_CORRUPTED);
    tail = {last->end.sequence, NewTag(), last->bytes, last->bytes};
    index_.backlog.has_work = true;
  }
  if (tail->block.size() + change.size() > kLogBlockSize) WriteBlock();
  if (tail->unwritten++ == 0) tail->block.assign(LogBlock::kHeaderSize, '\0');
  tail->block.append(change);
  tail->sequence++;
  tail->bytes += change.size();
  if (tail->block.size() <= kLogBlockSize) return;
  WriteBlock();
  tail->block.shrink_to_fit();
}

void ChangeLog::WriteBlock() {
  LogTail& tail = *index_.backlog.log_tail;
  if (tail.unwritten == 0) return;
  LogBlock{{tail.sequence, tail.tag}, WallTime(), tail.bytes, tail.unwritten, {}}.WriteHeader(
      tail.block.data());
  tree_.Append(txn_, LogKey(tail.sequence).bytes(), tail.block);
  tail.unwritten = 0;
  tail.block.clear();
}

void ChangeLog::BeforeCommit() {
  WriteBlock();
  const LogTail& tail = *index_.backlog.log_tail;
  Trim(kTrimBytesPerCommit + 2 * (tail.bytes - tail.bytes_before));
}

// The block that starts the log comes first. The changes of this transaction are never among them,
// so a watcher that keeps up can see even a commit that is larger than the log.
std::vector<LogBlock> ChangeLog::BlocksPastLimits(size_t most) {
  WordReader limits = index_.definition->limits();
  const int64_t oldest = WallTime() - static_cast<int64_t>(limits.TakeBits() & INT64_MAX >> 1);
  const uint64_t max_bytes = limits.TakeBits();
  const auto& tail = index_.backlog.log_tail;
  const auto last = LastBlock();
  Row row;
  if (index_.stale || !last || !tree_.Seek(txn_, {}, row)) return {};
  std::vector<LogBlock> blocks{LogBlock::From(row)};
  // Deleting a block costs about as much as writing this many bytes.
  constexpr size_t kBytesPerBlock = 512;
  while (blocks.back().bytes - blocks[0].bytes + kBytesPerBlock * blocks.size() <= most &&
         txn_.cursor.Move(MDB_NEXT, row)) {
    const LogBlock next = LogBlock::From(row);
    if (tail && next.end.tag == tail->tag) break;
    const bool is_of_last_commit = next.end.tag == last->end.tag;
    const bool is_excess = last->bytes - blocks.back().bytes > max_bytes && !is_of_last_commit;
    if (next.time >= oldest && !is_excess) break;
    blocks.push_back(next);
  }
  return blocks;
}

bool ChangeLog::IsPastLimits() { return BlocksPastLimits(kLogBlockSize).size() > 1; }

void ChangeLog::Trim(size_t most) {
  const std::vector<LogBlock> blocks = BlocksPastLimits(most);
  if (blocks.size() < 2) return;
  const AllOrNothing guard(txn_);
  for (const LogBlock& block : blocks) tree_.Delete(txn_, LogKey(block.end.sequence).bytes());
  WriteStart(blocks.back().end, blocks.back().bytes);
}

}  // namespace lmview
