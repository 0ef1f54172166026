// The key of a joined record, as its database's codec would encode the values of `on`.
#ifndef LMVIEW_EXEC_DERIVE_JOIN_KEY_H_
#define LMVIEW_EXEC_DERIVE_JOIN_KEY_H_

#include "exec/column_batch.h"
#include "exec/group/group_table.h"

namespace lmview {

// Sets `key` from a group's, which has the values of `on`. False if no key can have those values.
bool EncodeJoinKey(const Program& program, const Join& join, Db db, const GroupTable& table,
                   size_t group, Buffer& key);

}  // namespace lmview

#endif
