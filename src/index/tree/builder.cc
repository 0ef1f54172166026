#include "index/tree/builder.h"

#include <chrono>
#include <deque>
#include <queue>

namespace lmview {
namespace {

using Clock = std::chrono::steady_clock;

// What one step takes on, and so what another writer may wait for.
constexpr size_t kStepEntries = 1 << 16;
constexpr size_t kStepBytes = 4 << 20;
constexpr std::chrono::milliseconds kScanTime{20};
// Once there are other writes, entries cannot be appended, and cost several times as much.
constexpr size_t kCheckedStepEntries = 1 << 14;
// A block fits one page, which the index can reuse once the block is merged.
constexpr size_t kBlockSize = 4000;

std::string BlockKey(uint32_t run, uint32_t block) {
  const uint64_t key = SwapBytes(uint64_t{run} << 32 | block);
  return {reinterpret_cast<const char*>(&key), sizeof key};
}

// Reads one run, and deletes each block that it has used up.
class RunReader {
 public:
  RunReader(Txn& txn, NamedTree& runs, uint32_t run)
      : txn_(txn), runs_(runs), key_(BlockKey(run, 0)) {}

  const Entry& entry() const { return entry_; }

  bool Next() {
    if (in_.rest().empty()) {
      if (!block_.empty()) runs_.Delete(txn_, key_);
      Row row;
      if (!runs_.Seek(txn_, key_, row) || !StartsWith(BytesOf(row.key), Bytes(key_).substr(0, 4)))
        return false;
      key_ = BytesOf(row.key);
      in_ = ByteReader(block_ = BytesOf(row.value));
    }
    entry_.key_size = in_.Take<uint16_t>();
    entry_.bytes = in_.TakeBytes(in_.Take<uint16_t>());
    if (entry_.key_size >= entry_.bytes.size()) Fail(MDB_CORRUPTED);
    return true;
  }

 private:
  Txn& txn_;
  NamedTree& runs_;
  std::string key_;
  std::string block_;
  ByteReader in_{{}};
  Entry entry_{};
};

class Builder {
 public:
  Builder(Txn& txn, Table& table, Index& index, EntryMaker& maker)
      : txn_(txn), index_(index), progress_(index.progress), table_(table), maker_(maker) {}

  void Advance() {
    entries_.Reserve(kStepEntries + Walk::kMaxRows, kStepBytes / 2);
    progress_.phase == Phase::kScanning ? Scan() : Merge();
  }

 private:
  bool has_concurrent_writes() const { return WrittenOf(index_).size() > 0; }
  bool is_full() const { return entries_.size() >= kStepEntries || entries_.bytes() >= kStepBytes; }

  void Scan() {
    const std::string after = progress_.position;
    ScanRange range{txn_.mdb(), table_.db(), {ValueOf(after)}};
    range.keys.from_exclusive = true;
    Walk walk(range, txn_.cursor);
    PrimaryKeyForm to_primary_key(table_.db());
    const auto deadline = Clock::now() + kScanTime;
    Row rows[Walk::kMaxRows];
    while (const size_t count = walk.NextRows(rows, Walk::kMaxRows)) {
      size_t taken = 0;
      while (taken < count && !is_full()) {
        const Row& row = rows[taken++];
        CheckIndexable(row.key);
        maker_.Add(row, to_primary_key(BytesOf(row.key)), entries_);
      }
      walk.GiveBack(count - taken);
      progress_.scanned += taken;
      progress_.position = BytesOf(rows[taken - 1].key);
      if (is_full() || Clock::now() > deadline) break;
    }
    entries_.Sort();
    progress_.found += entries_.size();
    if (walk.ended() && progress_.runs == 0) {
      progress_.phase = Phase::kReady;
      return Insert();
    }
    StoreRun();
    if (!walk.ended()) return;
    progress_.phase = Phase::kMerging;
    progress_.position.clear();
  }

  void StoreRun() {
    Buffer block;
    uint32_t blocks = 0;
    for (size_t i = 0; i < entries_.size(); i++) {
      block.Put(static_cast<uint16_t>(entries_[i].key_size));
      block.Put(static_cast<uint16_t>(entries_[i].bytes.size()));
      block.Append(entries_[i].bytes);
      if (i + 1 < entries_.size() && block.size() + 4 + entries_[i + 1].bytes.size() <= kBlockSize)
        continue;
      RunsOf(index_).Put(txn_, BlockKey(progress_.runs, blocks++), block.bytes());
      block.Truncate();
    }
    progress_.runs += blocks > 0;
  }

  void Merge() {
    std::deque<RunReader> readers;
    const auto later = [](RunReader* a, RunReader* b) {
      return a->entry().bytes > b->entry().bytes;
    };
    std::priority_queue<RunReader*, std::vector<RunReader*>, decltype(later)> heads(later);
    for (uint32_t run = 0; run < progress_.runs; run++) {
      RunReader& reader = readers.emplace_back(txn_, RunsOf(index_), run);
      bool has_entry = reader.Next();
      while (has_entry && reader.entry().bytes <= progress_.position) has_entry = reader.Next();
      if (has_entry) heads.push(&reader);
    }
    const size_t most = has_concurrent_writes() ? kCheckedStepEntries : kStepEntries;
    while (!heads.empty() && entries_.size() < most && entries_.bytes() < kStepBytes) {
      RunReader* reader = heads.top();
      heads.pop();
      entries_.Add(reader->entry().key(), reader->entry().primary_key());
      if (reader->Next()) heads.push(reader);
    }
    progress_.merged += entries_.size();
    if (heads.empty()) {
      progress_.phase = Phase::kReady;
    } else {
      progress_.position = entries_[entries_.size() - 1].bytes;
    }
    Insert();
  }

  void Insert() {
    size_t run_left = 0;
    for (size_t i = 0, end; i < entries_.size(); i = end) {
      const Bytes key = entries_[i].key();
      for (end = i + 1; end < entries_.size() && entries_[end].key() == key;) end++;
      if (has_concurrent_writes() || (index_.definition->unique && (i == 0 || end > i + 1))) {
        for (; i < end; i++) InsertChecked(entries_[i]);
        run_left = 0;
        continue;
      }
      for (const size_t first = i; i < end; i++) {
        if (run_left-- == 0) EntriesOf(index_).BeginRun(txn_), run_left = NamedTree::kRun - 1;
        // The step before may have begun the first key.
        const unsigned flags = i == 0 ? 0 : i == first ? MDB_APPEND : MDB_APPENDDUP;
        EntriesOf(index_).PutInRun(txn_, key, entries_[i].primary_key(), flags);
      }
    }
  }

  void InsertChecked(const Entry& entry) {
    if (WrittenOf(index_).Has(txn_, entry.primary_key(), {})) return;
    if (index_.definition->unique) {
      const MDB_val key = ValueOf(to_key_(entry.primary_key()));
      const Bytes value = IsCut(entry.key()) ? table_.Find(key).value_or(Bytes()) : Bytes();
      maker_.CheckUnique(txn_, table_, index_, entry, {key, ValueOf(value)});
    }
    EntriesOf(index_).Put(txn_, entry.key(), entry.primary_key());
  }

  Txn& txn_;
  Index& index_;
  Progress& progress_;
  Table& table_;
  EntryMaker& maker_;
  PrimaryKeyForm to_key_{table_.db()};
  EntryList entries_;
};

}  // namespace

void BuildTree(Txn& txn, Table& table, Index& index, EntryMaker& maker) {
  Builder(txn, table, index, maker).Advance();
}

}  // namespace lmview
