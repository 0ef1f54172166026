// The key of a joined record, as its database's codec would encode the values of `on`.
#ifndef LMVIEW_EXEC_DERIVE_JOIN_KEY_H_
#define LMVIEW_EXEC_DERIVE_JOIN_KEY_H_

#include "exec/column_batch.h"
#include "exec/group/group_table.h"

namespace lmview {

// Sets `key` from `values`, which is a group's key. False if no key can have those values.
bool EncodeJoinKey(const Program& program, const Join& join, Db db, Bytes values, Buffer& key);

}  // namespace lmview

#endif
