// Decides a program's conditions on a record from chunks.
#ifndef LMVIEW_INDEX_COLUMNS_READ_CHUNK_FILTER_H_
#define LMVIEW_INDEX_COLUMNS_READ_CHUNK_FILTER_H_

#include "exec/derive/item_runs.h"
#include "expr/vector_tester.h"
#include "index/columns/chunk_set.h"

namespace lmview {

class ChunkFilter {
 public:
  ChunkFilter(const ColumnBinding& binding, ChunkSet& chunks)
      : binding_(binding),
        program_(binding.program()),
        chunks_(chunks),
        testers_(program_.nodes.size()) {}

  // Whether the zone maps show that no row of the chunks meets it. Parts of the condition
  // may be unbound.
  bool RulesOut(const Node& condition) { return Judge(condition) == kNone; }
  // Keeps the rows that meet a bound condition, of a batch that starts at row `first`.
  void Select(const Node& condition, size_t first, Selection& rows, size_t depth = 0);

 private:
  // How many rows meet a condition. kSome may also be none or all.
  enum Verdict { kNone, kSome, kAll };

  // What one level of a condition needs for itself.
  struct Level {
    Selection undecided;
    Selection passing;
    ItemRuns runs;
  };

  Verdict Judge(const Node& condition);
  Verdict JudgeValue(const Node& access);
  Verdict JudgeBounds(const Node& test, const Chunk& chunk) const;
  template <typename JudgePart>
  Verdict JudgeLogic(const Node& logic, JudgePart judge) const;
  VectorTester& TesterOf(const Node& access);
  void SelectValue(const Node& access, size_t first, Selection& rows);
  void SelectAny(const Node& any, size_t first, Selection& rows, size_t depth);
  void SelectSome(const Node& some, size_t first, Selection& rows, size_t depth);
  Level& LevelAt(size_t depth);

  const ColumnBinding& binding_;
  const Program& program_;
  ChunkSet& chunks_;
  std::vector<std::unique_ptr<VectorTester>> testers_;  // By the node that reads the value.
  std::vector<std::unique_ptr<Level>> levels_;
};

}  // namespace lmview

#endif
