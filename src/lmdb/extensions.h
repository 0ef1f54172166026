/* What lmview needs from LMDB beyond lmdb.h. These functions are compiled together with mdb.c,
 * and are the only code that knows its private structures. None changes the file format. */
#ifndef LMVIEW_LMDB_EXTENSIONS_H_
#define LMVIEW_LMDB_EXTENSIONS_H_

#include <lmdb.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- locks.c, system.c ---- */

/* Whether a lock belongs to one open file, so that a process can open an env more than once. */
int lmv_locks_belong_to_files(void);
/* Takes a shared lock on a byte until the file is closed. Windows has no such markers. */
void lmv_mark_byte(mdb_filehandle_t file, uint64_t byte);
enum { LMV_NOBODY = -2, LMV_OPEN_FILE = -1 };
/* Who else has a lock on any of these bytes: a process, or one of the above. */
int lmv_bytes_holder(mdb_filehandle_t file, uint64_t first, uint64_t count);
/* The same for the byte of a lock file that every open env holds. */
int lmv_lock_file_holder(const char* path);
/* False if the env has no lock file: under MDB_NOLOCK, or on a read-only file system. */
int lmv_lock_file(MDB_env* env, mdb_filehandle_t* file);
/* Makes `id` the env's pid in the reader table. EAGAIN or EACCES if a living env has it. */
int lmv_claim_reader_id(MDB_env* env, int id);
/* mdb_env_close, once every transaction has been aborted. */
void lmv_env_close(MDB_env* env);
size_t lmv_last_txn_id(MDB_env* env);
/* The commits that the file has and the lock file does not know. One may be under way. */
size_t lmv_commits_past_lock(MDB_env* env);
/* Frees a read transaction's reader slot. Another reader, of the same snapshot or an older one,
 * must then keep writers off its pages. */
void lmv_txn_give_up_slot(MDB_txn* txn);
/* Gives a new read transaction the snapshot before a commit that is under way. */
void lmv_txn_go_back(MDB_txn* txn, size_t id);
/* Keeps writers off the pages of a snapshot that no reader table has. Null holds none. */
void lmv_hold_pages(MDB_env* env, size_t* snapshot);

/* ---- copy.c ---- */

int lmv_copy(MDB_txn* txn, mdb_filehandle_t target, int compact);

/* ---- file_id.c ---- */

/* The file id and a transaction id together identify one state of one file. 0 until it is set. */
uint64_t lmv_file_id(MDB_txn* txn);
/* It is not rolled back. The transaction's commit makes it durable. */
int lmv_set_file_id(MDB_txn* txn, uint64_t file_id);

/* ---- map.c ---- */

typedef struct lmv_map {
  char* base;
  size_t size;
} lmv_map;

lmv_map lmv_map_current(MDB_env* env);
/* Maps the data file once more, leaving the env as it is. */
int lmv_map_create(MDB_env* env, size_t size, lmv_map* map);
/* Makes `map` the env's. The old one stays mapped, so that live transactions can go on reading it.
 * `writer` is the caller's own write transaction, if it has one. */
void lmv_map_adopt(MDB_env* env, lmv_map map, MDB_txn* writer);
void lmv_map_release(lmv_map map);
/* An env that shows one map for good, for a read transaction to use in place of its own. */
MDB_env* lmv_stand_in_create(void);
void lmv_stand_in_free(MDB_env* stand_in);
void lmv_stand_in_show(MDB_env* stand_in, MDB_env* env, lmv_map map);
/* A transaction must be back in its own env before it is reset. */
void lmv_txn_move(MDB_txn* txn, MDB_env* env);
/* The size at which LMDB reports MDB_MAP_FULL. At most the size of the map. */
void lmv_set_limit(MDB_env* env, size_t bytes);
size_t lmv_page_size(MDB_env* env);
size_t lmv_committed_bytes(MDB_env* env);
/* How much of the file a transaction's pages span. */
size_t lmv_txn_bytes(MDB_txn* txn);
/* The map size to record in a file that uses this many bytes. */
size_t lmv_size_for_data(size_t used);
/* LMDB keeps the buffer of every dirty page for reuse. Frees all but `keep`, and gives the bytes.
 */
size_t lmv_free_spare_pages(MDB_env* env, size_t keep);
/* The longest key that the file's pages have room for. */
size_t lmv_max_key_size(MDB_env* env);

/* ---- health.c ---- */

/* Whether an error has left the transaction fit only to be aborted. */
int lmv_txn_failed(MDB_txn* txn);
void lmv_txn_spoil(MDB_txn* txn);
/* Whether committing a top write transaction would take an id. */
int lmv_txn_has_changes(MDB_txn* txn);
/* Whether no commit has landed since the read transaction chose its snapshot. */
int lmv_txn_is_latest(MDB_txn* txn);
/* Puts the last transaction id back into a lock file that has lost it. */
int lmv_repair_lock_file(MDB_env* env);
/* MDB_CORRUPTED if the snapshot uses a page past the file's end. Leaves `txn` fit only to abort. */
int lmv_check_tail(MDB_txn* txn, size_t file_bytes);

/* ---- spill.c ---- */

/* How many pages a write transaction holds in memory. A large value counts as one. */
size_t lmv_dirty_pages(MDB_txn* txn);
/* Writes them to the file, where no snapshot uses them yet. Every cursor must then be reset. An
 * error spoils the transaction. */
int lmv_spill(MDB_txn* txn);

/* ---- durability.c ---- */

/* Where the commit that has just failed did so. */
typedef enum lmv_commit_fault { LMV_BEFORE_SYNC, LMV_IN_SYNC, LMV_IN_META_PAGE } lmv_commit_fault;
lmv_commit_fault lmv_take_commit_fault(MDB_env* env);
/* Which pages a failed sync may have lost. */
typedef enum lmv_loss { LMV_NO_LOSS, LMV_META_PAGES, LMV_ANY_PAGES } lmv_loss;
/* Notes a loss in the file, for every process to see. It needs no lock. */
int lmv_note_loss(MDB_env* env, lmv_loss loss);
lmv_loss lmv_noted_loss(MDB_env* env);
/* Writes those pages again, as they are in memory. The caller holds the write lock. */
int lmv_rewrite_lost_pages(MDB_env* env);
int lmv_clear_loss(MDB_env* env);

/* ---- catalog.c ---- */

enum { LMV_ROOT = 1, LMV_FIRST_NAMED = 2 };

/* Names and comparators by database handle. LMDB keeps one such table for all threads, and changes
 * it under their feet. Here each owner has its own, one for each set of flags that the root has. */
typedef struct lmv_catalog lmv_catalog;

/* Where one database's tree stands in one snapshot. */
typedef struct lmv_tree {
  size_t words[8];
} lmv_tree;

lmv_catalog* lmv_catalog_create(MDB_env* env);
void lmv_catalog_free(lmv_catalog* catalog);
/* Must follow every begin and renew, and whatever changes the root's flags. */
void lmv_catalog_attach(lmv_catalog* catalog, MDB_txn* txn);

/* MDB_NOTFOUND if there is no such name, MDB_INCOMPATIBLE if it is a plain key of the root. */
int lmv_tree_find(MDB_txn* txn, const MDB_val* name, lmv_tree* tree);
void lmv_tree_empty(unsigned flags, lmv_tree* tree);
int lmv_tree_store(MDB_txn* txn, const MDB_val* name, const lmv_tree* tree);
unsigned lmv_tree_flags(const lmv_tree* tree);

/* `name` must stay alive while the handle is in use. */
void lmv_bind(MDB_txn* txn, MDB_dbi dbi, const MDB_val* name, const lmv_tree* tree);
/* The flags of a bound database, or -1. */
int lmv_bound_flags(MDB_txn* txn, MDB_dbi dbi);
/* Whether the transaction has bound the handle, even if it has dropped the database since. */
int lmv_was_bound(MDB_txn* txn, MDB_dbi dbi);
/* MDB_INCOMPATIBLE unless the root is empty. */
int lmv_set_root_flags(MDB_txn* txn, unsigned flags);

/* ---- walk.c ---- */

/* A cursor that LMDB does not track: it must be reset after any write. */
MDB_cursor* lmv_cursor_create(void);
void lmv_cursor_free(MDB_cursor* cursor);
void lmv_cursor_reset(MDB_cursor* cursor, MDB_txn* txn, MDB_dbi dbi);
/* Whether the cursor stands on the root's record of a named database. */
int lmv_cursor_on_database(MDB_cursor* cursor);
/* Widens `value`, the fixed-size duplicate under the cursor, to the end or start of its page. */
void lmv_cursor_widen(MDB_cursor* cursor, int backward, MDB_val* value);
/* The size of one of the database's keys, or 0 if it has none. */
size_t lmv_any_key_size(MDB_txn* txn, MDB_dbi dbi);
/* mdb_cursor_put. The cursor stays right, so a next put nearby needs no search from the root. */
int lmv_cursor_put(MDB_cursor* cursor, MDB_val* key, MDB_val* value, unsigned flags);
/* Right after a put, in a database without flags: the same for a key that sorts last and fits the
 * same page, in half the time. False if it has done nothing. */
int lmv_try_append(MDB_cursor* cursor, MDB_val* key, MDB_val* value);

/* ---- search.c: only for read transactions, and named databases without flags ---- */

enum { LMV_SEARCH_GROUP = 16 };

typedef struct lmv_row {
  MDB_val key;
  MDB_val value;
} lmv_row;

/* mdb_get, which gives the stored key too. A missing key gets a value with a null address. */
int lmv_find_row(MDB_txn* txn, MDB_dbi dbi, lmv_row* row);
/* The same for up to LMV_SEARCH_GROUP keys, in half the time for each. */
int lmv_find_rows(MDB_txn* txn, MDB_dbi dbi, lmv_row* rows, size_t count);
/* MDB_SET_RANGE, on a cursor that has just been reset. It also serves MDB_DUPSORT. */
int lmv_cursor_seek(MDB_cursor* cursor, lmv_row* row);

/* ---- pages.c ---- */

/* MDB_NEXT or MDB_PREV up to `most` times, but not off the page. Gives the number of rows. */
size_t lmv_cursor_run(MDB_cursor* cursor, int backward, lmv_row* rows, size_t most);
/* Moves within the page. */
void lmv_cursor_shift(MDB_cursor* cursor, ptrdiff_t rows);
/* These three are for read transactions. */
size_t lmv_root_page(MDB_txn* txn, MDB_dbi dbi);
/* The number of a page's children: 0 for a leaf, or the root of an empty tree. */
size_t lmv_branch_size(MDB_txn* txn, size_t page);
/* A child's page, and for all but the first child a lower bound on its keys. */
size_t lmv_branch_child(MDB_txn* txn, size_t page, size_t index, MDB_val* first_key);

/* ---- trees.c: keys and duplicates are in byte order ---- */

/* As lmv_cursor_reset. Writes through the cursor change `tree`. */
void lmv_cursor_enter(MDB_cursor* cursor, MDB_txn* txn, lmv_tree* tree);
int lmv_cursor_delete(MDB_cursor* cursor);
size_t lmv_tree_entries(const lmv_tree* tree);
int lmv_tree_clear(MDB_txn* txn, lmv_tree* tree);
/* Deletes the root's record of a tree that has been cleared. */
int lmv_tree_erase(MDB_txn* txn, const MDB_val* name);
/* After MDB_LAST, LMDB would not step forward among the last key's duplicates. */
void lmv_cursor_forget_end(MDB_cursor* cursor);
/* Adds up the entries from the cursor's key to its page's end, where it leaves the cursor, and
 * notes the longest key. True if it has stopped before that, at the first key from `end` on. */
int lmv_cursor_tally(MDB_cursor* cursor, const MDB_val* end, size_t* entries, size_t* longest);
/* About what part of the tree's keys lies before the cursor. */
double lmv_cursor_fraction(MDB_cursor* cursor);

#ifdef __cplusplus
}
#endif

#endif
