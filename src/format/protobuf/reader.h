// The records of one page, narrowed down and read a column at a time.
#ifndef LMVIEW_FORMAT_PROTOBUF_READER_H_
#define LMVIEW_FORMAT_PROTOBUF_READER_H_

#include <memory>

#include "format/protobuf/evaluator.h"
#include "format/protobuf/prefilter.h"
#include "lmdb/extensions.h"

namespace lmview {

class Page {
 public:
  explicit Page(const Program& program);

  Evaluator& evaluator() { return evaluator_; }

  // Takes rows, and drops those that plainly do not match. The others become lanes, in order. It
  // throws for none.
  void Load(const lmv_row* rows, size_t count);

  // Drops lanes whose rough ordinal in this column is outside the range, where that is quick.
  void NarrowTo(const Column& column, uint64_t least, uint64_t most);

  size_t size() const { return size_; }
  size_t RowOf(size_t turn) const { return rows_[lanes_[turn]]; }

  // Whether a lane matches. If it does, the evaluator can give its columns. Throws WireFault.
  LMVIEW_INLINE bool Matches(size_t turn) {
    const size_t lane = lanes_[turn];
    if (!walked_ || !lockstep_->IsWhole(lane)) return MatchesAlone(lane);
    return evaluator_.MatchesWalked(*lockstep_, lane, RecordOf(lane), decided_);
  }

  // Whether every lane is known to match, so that ReadColumn can serve in place of Matches.
  bool AllMatch() const { return all_match_; }
  static bool IsPlain(const Program& program, const Column& column);
  // A plain column's value for each lane. Text is as it is stored.
  void ReadColumn(const Column& column, Value* values) const;

 private:
  Bytes RecordAt(size_t row) const {
    return {static_cast<const char*>(loaded_[row].value.mv_data), loaded_[row].value.mv_size};
  }
  Bytes RecordOf(size_t lane) const { return RecordAt(rows_[lane]); }
  size_t ChooseRows(size_t count);
  bool NarrowBy(const Node& condition);
  template <typename Use>
  void VisitColumn(const Field& field, Use use) const;
  template <typename Keep>
  void KeepIf(const Field& field, Keep keep);
  bool MatchesAlone(size_t lane);

  const Program& program_;
  Evaluator evaluator_;
  Prefilter prefilter_;
  std::unique_ptr<Lockstep> lockstep_;  // Made once there are enough records to pay for it.
  size_t records_seen_ = 0;
  bool walked_ = false;
  bool learns_ = false;  // From one record of each page.
  bool all_whole_ = false;
  bool decided_ = false;  // Whether the lanes that were walked whole are known to match.
  bool all_match_ = false;
  size_t size_ = 0;
  const lmv_row* loaded_ = nullptr;
  std::array<uint8_t, kMaxPageRows> rows_;   // By lane.
  std::array<uint8_t, kMaxPageRows> lanes_;  // Those that are left, by turn.
};

}  // namespace lmview

#endif
