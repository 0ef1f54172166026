// The range that JS has put in the scratch buffer.
#ifndef LMVIEW_BINDING_STAGED_H_
#define LMVIEW_BINDING_STAGED_H_

#include "binding/scratch.h"
#include "store/txn.h"
#include "store/walk.h"

namespace lmview {

inline Extent StagedExtent(Txn& txn, Scratch& scratch) {
  const int flags = scratch.flags;
  Extent extent{txn.mdb(), txn.Bind(scratch.db), {}};
  KeyRange& range = extent.range;
  range.backward = flags & kBackward;
  range.databases = flags & kDatabases;
  range.from_exclusive = flags & kFromExclusive;
  range.to_exclusive = flags & kToExclusive;
  if (flags & kToKey) txn.CheckKey(extent.db, range.to = scratch.End());
  if (flags & kPrefix) range.prefix = scratch.Prefix();
  if (!(flags & kFromKey)) return extent;
  txn.CheckKey(extent.db, range.from = scratch.Key());
  if (flags & kFromValue && extent.db.has_duplicates()) {
    txn.CheckDuplicate(extent.db, range.from, range.from_value = scratch.Value(), false);
  }
  return extent;
}

// Whether a read that was to go on from the cursor cannot, in which case JS is told to seek.
inline bool HasLostPosition(const Txn& txn, Scratch& scratch, Db db) {
  return (scratch.lost_position = scratch.flags & kContinue && !txn.cursor.IsPositionedIn(db));
}

}  // namespace lmview

#endif
