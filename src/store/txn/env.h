// One Env object of one JS thread.
#ifndef LMVIEW_STORE_TXN_ENV_H_
#define LMVIEW_STORE_TXN_ENV_H_

#include <memory>
#include <vector>

#include "store/env/catalog.h"
#include "store/env/copy_on_write_map.h"
#include "store/write/writer.h"

namespace lmview {

struct IndexCache;

// Whether an Env follows a replica's log, and is applying it now. lib/native/addon.ts has the same
// numbers.
enum class LogRole { kNone, kFollows, kApplies };

struct Env {
  Env(EnvRef env, bool is_read_only)
      : shared(std::move(env)),
        read_only(is_read_only),
        catalog(std::make_shared<Catalog>(*shared)),
        cow_map(std::make_shared<CopyOnWriteMap>(shared->mapping().file())) {}
  ~Env() {
    cow_map->Close();
    shared->commit_listeners().Remove(this);
  }

  const EnvRef shared;
  const bool read_only;  // The shared env may be writable all the same.
  const std::shared_ptr<Catalog> catalog;
  const std::shared_ptr<CopyOnWriteMap> cow_map;
  std::unique_ptr<Writer> writer;  // Started by the first asynchronous write.
  std::vector<int> idle_readers;   // Ids of reset read transactions.
  // The background snapshots that have a slot in the reader table, the oldest first.
  std::vector<std::weak_ptr<Reader>> anchors;
  std::shared_ptr<IndexCache> index_cache;
  LogRole log_role = LogRole::kNone;
};

}  // namespace lmview

#endif
