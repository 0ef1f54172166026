// One batch of a loop over a query.
#ifndef LMVIEW_BINDING_RUNTIME_LOOP_SINK_H_
#define LMVIEW_BINDING_RUNTIME_LOOP_SINK_H_

#include "binding/runtime/row_table.h"
#include "binding/runtime/staged_query.h"
#include "index/tree/lookup.h"

namespace lmview {

// A loop may leave early, so a batch that has a row does not look much further for more.
constexpr size_t kMaxRowsPastMatch = 2048;

inline size_t WantedRows(const Scratch& scratch, const Span<RowLocation>& places) {
  const size_t wanted = std::min<size_t>(places.size, static_cast<uint32_t>(scratch.count));
  if (wanted == 0) RefuseCall("row count");
  return wanted;
}

// Fills a table of rows with the next matches of an unsorted query.
class Batch {
 public:
  Batch(Query& query, const Napi::Value& table)
      : query_(query),
        places_(table, napi_int32_array),
        wanted_(WantedRows(query.scratch, places_)),
        sink_(query.txn, query.scratch) {}

  size_t count() const { return count_; }
  size_t room() const { return wanted_ - count_; }

  // Gives the row that has filled the table, if one has.
  std::optional<size_t> Take(const Row* rows, size_t found) {
    std::optional<size_t> last;
    query_.page().Load(rows, found);
    ForEachMatch(query_.page(), rows, 0, [&](size_t i) {
      sink_.Add(rows[i], places_.data[count_++]);
      if (room() == 0 || sink_.full()) last = i;
      return !last;
    });
    return last;
  }

  // False if the query is no such lookup, or has more matches than the loop may want in all. It
  // may take more than the batch has asked for.
  bool TakeLookup(size_t expected) {
    Row rows[kMaxLookupRows];
    const auto found =
        sink_.copies() ? std::nullopt : LookUp(query_.txn, query_.range, query_.program, rows);
    if (!found || *found > std::min(expected, places_.size)) return false;
    for (; count_ < *found; count_++) sink_.Add(rows[count_], places_.data[count_]);
    return true;
  }

  // These three tell whether they have come to the end.
  bool Scan(bool goes_on) {
    Walk walk(query_.range, query_.txn.cursor, goes_on);
    Row rows[Walk::kMaxRows];
    size_t past_match = 0;
    for (size_t found = walk.NextRows(rows, kFirstRows); found > 0;
         found = walk.NextRows(rows, Walk::kMaxRows)) {
      const auto last = Take(rows, found);
      if (last) walk.GiveBack(found - *last - 1);
      if (last || (count_ > 0 && (past_match += found) > kMaxRowsPastMatch)) break;
    }
    return walk.ended();
  }

  bool Follow(InKeyOrder& shortcut) {
    Row rows[Walk::kMaxRows];
    while (shortcut.state() == Shortcut::kGoing) {
      const size_t found = shortcut.NextRows(rows, room());
      if (const auto last = Take(rows, found)) {
        shortcut.listed().ReturnTo(*last);
        return shortcut.state() == Shortcut::kEnded && *last + 1 == found;
      }
    }
    return shortcut.state() == Shortcut::kEnded || Scan(false);
  }

  bool Follow(ListedRows& listed) {
    Row rows[Walk::kMaxRows];
    while (const size_t found = listed.NextRows(rows, std::max<size_t>(room(), LMV_SEARCH_GROUP))) {
      if (const auto last = Take(rows, found)) return listed.ReturnTo(*last), listed.rest().empty();
    }
    return true;
  }

 private:
  Query& query_;
  const Span<RowLocation> places_;
  const size_t wanted_;
  RowTable sink_;
  size_t count_ = 0;
};

}  // namespace lmview

#endif
