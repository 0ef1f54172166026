// The keys of records, as indexes hold them.
#ifndef LMVIEW_INDEX_PRIMARY_KEY_H_
#define LMVIEW_INDEX_PRIMARY_KEY_H_

#include "base/errors.h"
#include "store/env/catalog.h"

namespace lmview {

// Turns a record's key into a primary key, which sorts by its bytes, and back: the same bytes,
// reversed if LMDB compares them from their end. The result lasts until the next call.
class PrimaryKeyForm {
 public:
  explicit PrimaryKeyForm(Db db) : reverses_(db.flags & (MDB_INTEGERKEY | MDB_REVERSEKEY)) {}

  Bytes operator()(Bytes bytes) {
    if (!reverses_) return bytes;
    reversed_.Truncate();
    std::reverse_copy(bytes.begin(), bytes.end(), reversed_.Reserve(bytes.size()));
    return {reversed_.data(), bytes.size()};
  }

 private:
  const bool reverses_;
  Buffer reversed_;
};

// Other builds of LMDB allow longer keys than an index can hold.
inline void CheckIndexable(const MDB_val& key) {
  if (key.mv_size > kMaxKeySize)
    Refuse("ERR_UNSUPPORTED", "A database with keys of more than 511 bytes takes no index.");
}

}  // namespace lmview

#endif
