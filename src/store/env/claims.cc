#include "store/env/claims.h"

#include <cerrno>

#include "base/errors.h"
#include "lmdb/extensions.h"

namespace lmview {
namespace {

// On the lock file. LMDB holds it while it has the file open.
constexpr uint64_t kInUseByte = 0;
// On the data file, every writable env locks one byte of this range. Its lock file's inode picks
// the byte; an env without a lock file takes the first.
constexpr uint64_t kFirstWriterByte = uint64_t{1} << 60;
constexpr uint64_t kWriterBytes = uint64_t{1} << 60;
// On both files, each pid has a run of bytes from here on, with four for each PID namespace.
constexpr uint64_t kFirstPidByte = uint64_t{1} << 61;
constexpr uint64_t kBytesPerPid = uint64_t{4} << 32;
// Which of those four an env marks on the data file.
enum Mode { kWrites = 1, kNoLock = 2, kModes = 4 };

// No pid on Linux reaches this. A further env of a process reads under its pid plus a multiple.
constexpr int kPidLimit = 1 << 22;
constexpr int kMaxEnvsOnFile = 500;

bool IsHeld(File file, uint64_t first, uint64_t count) {
  return lmv_bytes_holder(file, first, count) != LMV_NOBODY;
}

// Whether any byte of a run is held, apart from one.
bool IsOtherHeld(File file, uint64_t first, uint64_t count, uint64_t own) {
  return IsHeld(file, first, own - first) || IsHeld(file, own + 1, first + count - own - 1);
}

bool IsProcess(int holder) { return holder >= 0; }

uint64_t PidStart() { return kFirstPidByte + ProcessId() * kBytesPerPid; }

uint64_t ProcessStart() { return PidStart() + uint64_t{PidNamespace()} * kModes; }

// A thread is known to the write lock by its id, so the death of one could free the other's lock.
[[noreturn]] void RefuseSamePid() {
  Fail(EAGAIN, "a process in another container has the database open under the same process id, " +
                   std::to_string(ProcessId()) +
                   ". Processes that share a database must share a PID namespace");
}

void ClaimReaderId(MDB_env* env, File lock_file) {
  lmv_mark_byte(lock_file, ProcessStart());
  if (IsOtherHeld(lock_file, PidStart(), kBytesPerPid, ProcessStart())) RefuseSamePid();
  // Another binding in this process needs the plain pid, and claims it only at its first read.
  const bool beside_binding = lmv_bytes_holder(lock_file, kInUseByte, 1) == ProcessId();
  for (int turn = beside_binding; turn < kMaxEnvsOnFile; turn++) {
    const int id = ProcessId() + turn * kPidLimit;
    const int status = lmv_claim_reader_id(env, id);
    if (status != EAGAIN && status != EACCES) return Check(status);
    const int holder = lmv_bytes_holder(lock_file, id, 1);
    if (IsProcess(holder) && holder != ProcessId()) RefuseSamePid();
  }
  Refuse("ERR_ENV_CONFLICT", "Too many copies of lmview in this process have the database open.");
}

// Without a lock file, only one registry can keep readers and writers apart.
void ClaimMode(File data_file, int mode) {
  const uint64_t own = ProcessStart();
  lmv_mark_byte(data_file, own + mode);
  for (int other = 0; other < kModes; other++) {
    if ((mode | other) == (kWrites | kNoLock) && IsHeld(data_file, own + other, 1)) {
      Refuse("ERR_ENV_CONFLICT",
             "Another copy of lmview in this process has the database open, and with noLock the "
             "two cannot keep out of each other's way. Open it without noLock in both.");
    }
  }
}

// Two lock files for one data file would each let a writer in.
void ClaimLockFile(File data_file, const std::string& lock_path, bool writes) {
  const auto lock = StatPath(lock_path);
  if (!lock) return;
  const uint64_t own = kFirstWriterByte + 1 + lock->id.second % (kWriterBytes - 1);
  if (writes) lmv_mark_byte(data_file, own);
  if (!IsOtherHeld(data_file, kFirstWriterByte + 1, kWriterBytes - 1, own)) return;
  Refuse("ERR_FILE_IN_USE",
         "A writer has the data file open with another lock file: through a hard link, a mount of "
         "the file alone, or a lock file that has since been deleted. Open it by the writer's "
         "folder, or open a backup.");
}

// Only lmview says whether it writes. Any other program that has the lock file may.
void CheckNoWriter(File data_file, const std::string& lock_path) {
  if (IsHeld(data_file, kFirstWriterByte, kWriterBytes) ||
      IsProcess(lmv_lock_file_holder(lock_path.c_str()))) {
    Refuse("ERR_FILE_IN_USE",
           "It is on a read-only file system, and a program that may write to it has it open. A "
           "reader has to write to the lock file to keep its snapshot whole. Mount the folder "
           "writable and keep readOnly, or open a backup.");
  }
}

}  // namespace

void CheckLockFileUnused(const std::string& lock_path) {
  if (lmv_locks_belong_to_files()) return;
  const auto lock = StatPath(lock_path);
  if (!lock || !IsOpenInProcess(lock->id)) return;
  Refuse("ERR_ENV_CONFLICT",
         "Another copy of lmview, or another LMDB binding, in this process has the database open. "
         "On this system file locks belong to the process, so a second open would reset them. "
         "Install one copy (npm dedupe), or share the Env.");
}

void ClaimFiles(MDB_env* env, const std::string& lock_path) {
  unsigned flags;
  File data_file, lock_file;
  mdb_env_get_flags(env, &flags);
  mdb_env_get_fd(env, &data_file);
  const bool writes = !(flags & MDB_RDONLY);
  if (lmv_lock_file(env, &lock_file)) {
    ClaimReaderId(env, lock_file);
    ClaimLockFile(data_file, lock_path, writes);
  } else if (!(flags & MDB_NOLOCK)) {
    return CheckNoWriter(data_file, lock_path);
  } else if (writes) {
    lmv_mark_byte(data_file, kFirstWriterByte);
  }
  ClaimMode(data_file, (writes ? kWrites : 0) | (flags & MDB_NOLOCK ? kNoLock : 0));
}

bool SharesLockFile(MDB_env* env) {
  File lock_file;
  return lmv_lock_file(env, &lock_file) && IsHeld(lock_file, kInUseByte, 1);
}

}  // namespace lmview
