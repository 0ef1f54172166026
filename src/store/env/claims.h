// How an env tells others that it has a file open, and learns of them: other copies of lmview in
// this process, which have registries of their own, and other processes.
//
// It does so by shared locks on bytes far past the end of the files. Every release must read
// these markers alike.
#ifndef LMVIEW_STORE_ENV_CLAIMS_H_
#define LMVIEW_STORE_ENV_CLAIMS_H_

#include <string>

#include "base/platform.h"

namespace lmview {

// Call before opening. Refuses a second env in this process where the system cannot keep the two
// apart.
void CheckLockFileUnused(const std::string& lock_path);

// Marks a new env's files, and takes an id in the reader table. Refuses an env that would be
// unsafe beside those already open.
void ClaimFiles(MDB_env* env, const std::string& lock_path);

// Whether any other env, of any process, uses this one's lock file.
bool SharesLockFile(MDB_env* env);

}  // namespace lmview

#endif
