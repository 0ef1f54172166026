// One index, as one transaction has it.
#ifndef LMVIEW_INDEX_INDEX_H_
#define LMVIEW_INDEX_INDEX_H_

#include "index/definition.h"
#include "store/txn/named_tree.h"

namespace lmview {

enum class Phase : uint8_t { kReady, kScanning, kMerging };

struct Progress {
  Phase phase = Phase::kScanning;
  uint32_t runs = 0;
  uint64_t scanned = 0;  // Records.
  uint64_t found = 0;    // Entries.
  uint64_t merged = 0;
  std::string position;  // The last key scanned, or the last entry merged.
};

// The end of a change log, as a write transaction has it.
struct LogTail {
  uint64_t sequence;       // Of the last change.
  uint64_t tag;            // This commit's.
  uint64_t bytes;          // Of all the changes that the log has ever had.
  uint64_t bytes_before;   // The same, before this commit.
  uint32_t unwritten = 0;  // The changes that `block` has.
  std::string block{};
};

// What a write transaction has left for its commit to do.
struct Backlog {
  bool has_work = false;
  bool has_segments_to_rewrite = false;
  // Changes to the primary keys after the first and up to the second need nothing more. An empty
  // one is no bound.
  std::optional<std::pair<std::string, std::string>> known;
  std::optional<LogTail> log_tail;
};

struct Index {
  bool ready() const { return !stale && progress.phase == Phase::kReady; }

  uint32_t id;
  std::shared_ptr<Definition> definition;
  bool stale;
  Progress progress;
  std::vector<NamedTree> trees;  // As its kind's layout lists them.
  Backlog backlog;
};

}  // namespace lmview

#endif
