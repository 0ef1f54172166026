// The range that JS has put in the scratch buffer.
#ifndef LMVIEW_BINDING_RUNTIME_STAGED_H_
#define LMVIEW_BINDING_RUNTIME_STAGED_H_

#include "binding/runtime/scratch.h"
#include "store/txn/txn.h"
#include "store/txn/walk.h"

namespace lmview {

inline ScanRange StagedRange(Txn& txn, Scratch& scratch) {
  const int flags = scratch.flags;
  ScanRange range{txn.mdb(), txn.Bind(scratch.db), {}};
  KeyRange& keys = range.keys;
  keys.backward = flags & kBackward;
  keys.databases = flags & kDatabases;
  keys.from_exclusive = flags & kFromExclusive;
  keys.to_exclusive = flags & kToExclusive;
  if (flags & kToKey) txn.CheckKey(range.db, keys.to = scratch.End());
  if (flags & kPrefix) keys.prefix = scratch.Prefix();
  if (!(flags & kFromKey)) return range;
  txn.CheckKey(range.db, keys.from = scratch.Key());
  if (flags & kFromValue && range.db.has_duplicates()) {
    txn.CheckDuplicate(range.db, keys.from, keys.from_value = scratch.Value(), false);
  }
  return range;
}

// Whether a read that was to go on from the cursor cannot, in which case JS is told to seek.
inline bool HasLostPosition(const Txn& txn, Scratch& scratch, Db db) {
  return (scratch.lost_position = scratch.flags & kContinue && !txn.cursor.IsPositionedIn(db));
}

}  // namespace lmview

#endif
