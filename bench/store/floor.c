/* The floor: plain C on the same liblmdb, with the records and keys of data.mjs.
 * Usage: floor FOLDER ROWS LOOKUPS. For each work named on a line, prints its time and answer. */
#include <lmdb.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { KEY_SIZE = 12, VALUE_SIZE = 100 };

typedef char Key[16];

static void check(int status) {
  if (status == 0) return;
  fprintf(stderr, "floor: %s\n", mdb_strerror(status));
  exit(1);
}

static void format_key(Key key, uint32_t row) { snprintf(key, sizeof(Key), "key:%08u", row); }

static MDB_dbi load(MDB_env* env, uint32_t rows) {
  MDB_txn* txn;
  MDB_dbi dbi;
  check(mdb_txn_begin(env, NULL, 0, &txn));
  check(mdb_dbi_open(txn, "raw", MDB_CREATE, &dbi));
  for (uint32_t row = 0; row < rows; row++) {
    Key key_bytes;
    char value_bytes[VALUE_SIZE];
    MDB_val key = {KEY_SIZE, key_bytes}, value = {VALUE_SIZE, value_bytes};
    format_key(key_bytes, row);
    memset(value_bytes, (int)(row & 0xff), VALUE_SIZE);
    check(mdb_put(txn, dbi, &key, &value, 0));
  }
  check(mdb_txn_commit(txn));
  return dbi;
}

static uint64_t scan(MDB_txn* txn, MDB_dbi dbi) {
  MDB_cursor* cursor;
  MDB_val key, value;
  uint64_t sum = 0;
  check(mdb_cursor_open(txn, dbi, &cursor));
  while (mdb_cursor_get(cursor, &key, &value, MDB_NEXT) == 0) {
    sum += *(uint8_t*)value.mv_data + value.mv_size;
  }
  mdb_cursor_close(cursor);
  return sum;
}

static uint64_t get(MDB_txn* txn, MDB_dbi dbi, Key* keys, uint32_t count) {
  uint64_t sum = 0;
  for (uint32_t i = 0; i < count; i++) {
    MDB_val key = {KEY_SIZE, keys[i]}, value;
    check(mdb_get(txn, dbi, &key, &value));
    sum += *(uint8_t*)value.mv_data;
  }
  return sum;
}

static double milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const uint32_t rows = (uint32_t)atoi(argv[2]), lookups = (uint32_t)atoi(argv[3]);
  MDB_env* env;
  check(mdb_env_create(&env));
  check(mdb_env_set_mapsize(env, (size_t)1 << 33));
  check(mdb_env_set_maxdbs(env, 1));
  check(mdb_env_open(env, argv[1], 0, 0664));
  const MDB_dbi dbi = load(env, rows);

  Key* keys = malloc(lookups * sizeof(Key));
  uint32_t state = 2463534242u;
  for (uint32_t i = 0; i < lookups; i++) {
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    format_key(keys[i], state % rows);
  }

  puts("{\"works\":[\"scan\",\"get\"]}");
  for (char work[32]; fflush(stdout) == 0 && scanf("%31s", work) == 1;) {
    MDB_txn* txn;
    const double start = milliseconds();
    check(mdb_txn_begin(env, NULL, MDB_RDONLY, &txn));
    const uint64_t answer =
        strcmp(work, "scan") == 0 ? scan(txn, dbi) : get(txn, dbi, keys, lookups);
    mdb_txn_abort(txn);
    printf("{\"ms\":%f,\"answer\":%llu}\n", milliseconds() - start, (unsigned long long)answer);
  }
  free(keys);
  mdb_env_close(env);
  return 0;
}
