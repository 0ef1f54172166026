/* Stands for another LMDB binding: when it is loaded, it opens a database and begins a read. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <lmdb.h>
#include <stdlib.h>

__attribute__((constructor)) static void begin_read(void) {
  MDB_env* env;
  MDB_txn* txn;
  Dl_info self;
  /* Node unloads a library that is no addon. */
  if (!dladdr(begin_read, &self) || !dlopen(self.dli_fname, RTLD_LAZY | RTLD_NODELETE)) abort();
  if (mdb_env_create(&env) || mdb_env_open(env, getenv("OTHER_BINDING_PATH"), MDB_NOTLS, 0644) ||
      mdb_txn_begin(env, NULL, MDB_RDONLY, &txn)) {
    abort();
  }
}
