// The key of a joined record, as its database's codec would encode the values of `on`.
#ifndef LMVIEW_EXEC_DERIVE_JOIN_KEY_H_
#define LMVIEW_EXEC_DERIVE_JOIN_KEY_H_

#include "exec/column_batch.h"

namespace lmview {

// Sets `key` from one row of the columns. False if no key can have those values.
bool EncodeJoinKey(const Join& join, Db db, const std::vector<const Vector*>& on, size_t row,
                   Buffer& key);

}  // namespace lmview

#endif
