// A query's records, or their items, as rows to export. Input 0 is the key, and the others are the
// columns that the program selects.
//
// A sink must take a whole batch at once, but joins and items can make the rows of one batch any
// size. So this one only notes which rows match, and then adds them a few at a time.
#ifndef LMVIEW_EXEC_ARROW_RECORD_FEED_H_
#define LMVIEW_EXEC_ARROW_RECORD_FEED_H_

#include "exec/arrow/batch_builder.h"
#include "exec/derive/item_batch.h"
#include "exec/executor.h"
#include "exec/owned_query.h"

namespace lmview {

class RecordFeed final : public RowFeed, private Sink {
 public:
  RecordFeed(const ScanRange& range, const uint32_t* words, size_t available,
             const JoinedDatabases& joined);

  const OwnedQuery& query() const { return query_; }
  // Call one of these two before the first step. The sources are those of a plan for `query`.
  void ReadFrom(Sources sources, size_t limit);
  // It copies the list, in which a Sorter has written where the rows lie in this map.
  void ReadFromList(Bytes list, Bytes map);

  bool Step(BatchBuilder& builder) override;

 private:
  // Rows of a batch that are yet to be dealt with.
  class Backlog {
   public:
    bool empty() const { return rows_.empty(); }
    void AddSelected(ColumnBatch& batch);
    // Selects some of them, and calls `work`, which tells how many it has dealt with. As with
    // TakeOrIsolate, a ValueFault counts only if it comes from a row on its own.
    template <typename Work>
    void Step(Work work);

   private:
    ColumnBatch* batch_ = nullptr;
    std::vector<uint16_t> rows_;
    bool one_at_a_time_ = false;
  };

  bool Take(ColumnBatch& batch) override;
  size_t Wanted() const override { return entries_to_skip_ + entries_left_; }

  bool FindRecords();
  size_t AddRows(ColumnBatch& batch, BatchBuilder& builder);
  void AppendSelected(ColumnBatch& batch, BatchBuilder& builder);
  size_t CountFitting(ColumnBatch& batch) const;
  const Values& InputOf(ColumnBatch& batch, uint32_t input);

  const OwnedQuery query_;
  const JoinedDatabases joined_;
  MemoryBudget budget_;
  MemoryAccount memory_{budget_};
  Executor executor_;
  Sources sources_;
  size_t source_ = 0;
  std::optional<GrowingPace> pace_;
  size_t entries_to_skip_ = 0;
  size_t entries_left_ = 0;
  Backlog records_;
  std::unique_ptr<ItemBatch> item_batch_;
  bool has_unread_items_ = false;
  Backlog items_;
  Values input_;
};

}  // namespace lmview

#endif
