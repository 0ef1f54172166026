#include "store/env/registry.h"

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <list>
#include <thread>

#include "base/errors.h"
#include "store/env/claims.h"

namespace lmview {
namespace {

constexpr unsigned kDefaultMaxDbs = 128;
constexpr unsigned kDefaultMaxReaders = 1024;
constexpr size_t kLargestReserve = size_t{64} << 30;
constexpr size_t kSmallestReserve = size_t{4} << 20;
constexpr size_t kFirstFileSize = size_t{16} << 20;  // Where the file is as large as the map.
constexpr int kOpenRetries = 40;                     // About a second.

struct Entry {
  std::unique_ptr<SharedEnv> env;
  FileId data_file;
  std::optional<FileInfo> lock_file;
  unsigned wanted_readers;
  size_t users;
};

struct Registry {
  std::mutex mutex;  // Also keeps a close from overlapping an open of the same file.
  std::list<Entry> entries;
};

// Never destroyed: other threads may still use it while the process exits.
Registry& TheRegistry() {
  static Registry* registry = new Registry;
  return *registry;
}

[[noreturn]] void Conflict(const std::string& reason) {
  Refuse("ERR_ENV_CONFLICT",
         "This process already has the database open " + reason +
             ". Pass the same options everywhere, or close the other Env and drop its pinned "
             "strings.");
}

// The reader table has the size that the first process gave it. A higher limit is in conflict only
// if closing this env would let it take effect.
bool LimitsReaders(const Entry& entry, unsigned wanted) {
  unsigned size;
  mdb_env_get_maxreaders(entry.env->mdb(), &size);
  return wanted > std::max(size, entry.wanted_readers) && !SharesLockFile(entry.env->mdb());
}

void CheckCompatible(const Entry& entry, const OpenOptions& options) {
  SharedEnv& env = *entry.env;
  const unsigned differing = env.flags() ^ options.flags;
  if (differing & MDB_NOLOCK) Conflict("with another value of noLock");
  if (!(options.flags & MDB_RDONLY)) {
    static constexpr std::pair<unsigned, const char*> kWriteFlags[] = {
        {MDB_RDONLY, "readOnly"},   {MDB_NOSYNC, "noSync"},     {MDB_NOMETASYNC, "noMetaSync"},
        {MDB_WRITEMAP, "writeMap"}, {MDB_MAPASYNC, "mapAsync"},
    };
    for (const auto& [flag, name] : kWriteFlags) {
      if (differing & flag) Conflict(std::string("with another value of ") + name);
    }
    if (options.map_size && options.map_size != env.mapping().cap()) {
      Conflict("with another mapSize");
    }
  }
  if (options.max_dbs > env.max_dbs()) Conflict("with a lower maxDbs");
  if (LimitsReaders(entry, options.max_readers)) Conflict("with a lower maxReaders");
}

unsigned MaxDbs(const OpenOptions& options) {
  return options.max_dbs ? options.max_dbs : kDefaultMaxDbs;
}

unsigned MaxReaders(const OpenOptions& options) {
  return options.max_readers ? options.max_readers : kDefaultMaxReaders;
}

size_t FirstMapSize(const OpenOptions& options, unsigned flags, size_t file_size) {
  const bool read_only = flags & MDB_RDONLY;
  size_t size = options.map_size ? options.map_size : options.reserve;
  if (size == 0) size = std::clamp(Mapping::FairShare(), kSmallestReserve, kLargestReserve);
  if (!kWindows && (read_only || !(flags & MDB_WRITEMAP))) return size;
  if (!options.map_size) size = std::min(size, kFirstFileSize);
  return std::max(read_only ? 1 : size, file_size);
}

SharedEnv::Handle OpenHandle(const OpenOptions& options, unsigned flags, size_t file_size) {
  size_t size = FirstMapSize(options, flags, file_size);
  for (int retries = 0;;) {
    MDB_env* env;
    Check(mdb_env_create(&env));
    SharedEnv::Handle handle(env, lmv_env_close);
    Check(mdb_env_set_mapsize(env, size));
    Check(mdb_env_set_maxdbs(env, MaxDbs(options)));
    Check(mdb_env_set_maxreaders(env, MaxReaders(options)));
    const int status = mdb_env_open(env, options.path.c_str(), flags | MDB_NOTLS, options.mode);
    if (status == 0) {
      ClaimFiles(env, options.lock_path);
      Check(lmv_repair_lock_file(env));
      return handle;
    }
    // On Windows, the last process to close destroys the named mutexes before it gives up its share
    // of the lock file. An open in between neither finds them nor may make them.
    if (kWindows && status == ENOENT && retries < kOpenRetries) {
      handle.reset();
      std::this_thread::sleep_for(std::chrono::milliseconds(1 + ProcessId() / 4 % 7 + retries++));
      continue;
    }
    const bool too_large = status == ENOMEM || status == EINVAL;
    if (!too_large || options.map_size || size <= kSmallestReserve) Fail(status);
    size /= 2;
  }
}

void CheckNotTruncated(SharedEnv& env) {
  const File file = env.mapping().file();
  if (FileSize(file) >= lmv_committed_bytes(env.mdb())) return;
  Reader reader(EnvRef(&env, [](SharedEnv*) {}));
  MDB_txn* txn = reader.Renew();
  if (lmv_check_tail(txn, FileSize(file)) != 0) {
    Refuse("ERR_FILE_TRUNCATED", "The data file is cut short: it has " +
                                     std::to_string(FileSize(file)) + " bytes of " +
                                     std::to_string(lmv_committed_bytes(env.mdb())) +
                                     ". Copy it again, or restore a backup.");
  }
}

std::unique_ptr<SharedEnv> OpenChecked(const OpenOptions& options, unsigned flags,
                                       size_t file_size) {
  auto env = std::make_unique<SharedEnv>(OpenHandle(options, flags, file_size), options.map_size,
                                         MaxDbs(options));
  CheckNotTruncated(*env);
  return env;
}

Entry OpenEntry(const OpenOptions& options, size_t file_size) {
  const bool locks = !(options.flags & MDB_NOLOCK);
  if (locks) CheckLockFileUnused(options.lock_path);
  // These opens extend the file, which would hide a truncation. Look first, without writing.
  if (file_size > 0 && (kWindows || options.flags & MDB_WRITEMAP)) {
    OpenChecked(options, options.flags | MDB_RDONLY, file_size);
  }
  auto env = OpenChecked(options, options.flags, file_size);
  Check(mdb_reader_check(env->mdb(), nullptr));
  // Otherwise a power cut in the first commit could leave data pages without the file's header.
  if (lmv_last_txn_id(env->mdb()) == 0 && !(options.flags & (MDB_RDONLY | MDB_NOSYNC)))
    env->Sync(nullptr);
  const auto data = StatPath(options.data_path);
  if (!data) Fail(ENOENT);
  const auto lock = locks ? StatPath(options.lock_path) : std::nullopt;
  return {std::move(env), data->id, lock, MaxReaders(options), 0};
}

// Whether the file needs a second MDB_env, beside this one.
bool IsPassedOver(SharedEnv& env, const OpenOptions& options) {
  Mapping::Use maps(env.mapping());
  maps.Begin();
  const bool needs_writing = env.flags() & MDB_RDONLY & ~options.flags;
  const bool both_lock = !((env.flags() | options.flags) & MDB_NOLOCK);
  return (!env.has_lock_file() && env.HasChanged(env.mdb())) ||
         (needs_writing && both_lock && lmv_locks_belong_to_files());
}

std::list<Entry>::iterator FindOrOpen(std::list<Entry>& entries, const OpenOptions& options) {
  const auto data = StatPath(options.data_path);
  const auto lock = StatPath(options.lock_path);
  for (auto entry = entries.begin(); entry != entries.end(); ++entry) {
    if (data && entry->data_file == data->id) {
      if (IsPassedOver(*entry->env, options)) continue;
      CheckCompatible(*entry, options);
      return entry;
    }
    if (lock && entry->lock_file && entry->lock_file->id == lock->id) {
      Refuse("ERR_ENV_CONFLICT",
             "The data file was replaced while this process has the old one open, and the two "
             "would share a lock file. Put each snapshot in a folder of its own.");
    }
  }
  return entries.insert(entries.end(), OpenEntry(options, data ? data->size : 0));
}

}  // namespace

EnvRef OpenShared(const OpenOptions& options) {
  Registry& registry = TheRegistry();
  std::unique_lock lock(registry.mutex);
  const auto entry = FindOrOpen(registry.entries, options);
  entry->users++;
  lock.unlock();
  return EnvRef(entry->env.get(), [&registry, entry](SharedEnv*) {
    std::lock_guard lock(registry.mutex);
    if (--entry->users == 0) registry.entries.erase(entry);
  });
}

}  // namespace lmview
