/* Cursors without an allocation per use, and what they can see of the page under them. */

typedef struct lmv_cursor_pair {
  MDB_cursor keys;
  MDB_xcursor duplicates;
  unsigned char tree_state; /* For a tree that has no handle. */
} lmv_cursor_pair;

MDB_cursor* lmv_cursor_create(void) { return malloc(sizeof(lmv_cursor_pair)); }

void lmv_cursor_free(MDB_cursor* cursor) { free(cursor); }

void lmv_cursor_reset(MDB_cursor* cursor, MDB_txn* txn, MDB_dbi dbi) {
  mdb_cursor_init(cursor, txn, dbi, &((lmv_cursor_pair*)cursor)->duplicates);
}

static MDB_node* lmv_node_under(MDB_cursor* cursor) {
  return NODEPTR(cursor->mc_pg[cursor->mc_top], cursor->mc_ki[cursor->mc_top]);
}

int lmv_cursor_on_database(MDB_cursor* cursor) {
  return (lmv_node_under(cursor)->mn_flags & (F_DUPDATA | F_SUBDATA)) == F_SUBDATA;
}

void lmv_cursor_widen(MDB_cursor* cursor, int backward, MDB_val* value) {
  MDB_cursor* duplicates;
  size_t index, count;
  if (!(lmv_node_under(cursor)->mn_flags & F_DUPDATA)) return;
  duplicates = &cursor->mc_xcursor->mx_cursor;
  index = duplicates->mc_ki[duplicates->mc_top];
  count = NUMKEYS(duplicates->mc_pg[duplicates->mc_top]);
  if (backward) value->mv_data = (char*)value->mv_data - index * value->mv_size;
  value->mv_size *= backward ? index + 1 : count - index;
}

size_t lmv_any_key_size(MDB_txn* txn, MDB_dbi dbi) {
  lmv_cursor_pair pair;
  MDB_page* root;
  lmv_cursor_reset(&pair.keys, txn, dbi);
  if (mdb_page_search(&pair.keys, NULL, MDB_PS_ROOTONLY) != 0) return 0;
  root = pair.keys.mc_pg[0];
  /* The first node of a branch page has no key. */
  return NODEKSZ(NODEPTR(root, IS_BRANCH(root) ? 1 : 0));
}

int lmv_cursor_put(MDB_cursor* cursor, MDB_val* key, MDB_val* value, unsigned flags) {
  /* Tracked for the length of the put, as mdb_put does with its own. */
  MDB_cursor** tracked = &cursor->mc_txn->mt_cursors[cursor->mc_dbi];
  int rc;
  cursor->mc_next = *tracked;
  *tracked = cursor;
  rc = mdb_cursor_put(cursor, key, value, flags);
  *tracked = cursor->mc_next;
  return rc;
}

/* Whether the cursor, after a put, is on its database's last key. */
static int lmv_has_appended(const MDB_cursor* cursor) {
  unsigned level;
  for (level = 0; level < cursor->mc_snum; level++) {
    if (cursor->mc_ki[level] + 1u != NUMKEYS(cursor->mc_pg[level])) return 0;
  }
  return 1;
}

int lmv_try_append(MDB_cursor* cursor, MDB_val* key, MDB_val* value) {
  MDB_page* leaf = cursor->mc_pg[cursor->mc_top];
  const size_t size = LEAFSIZE(key, value);
  lmv_sought sought;
  if (!lmv_has_appended(cursor) || cursor->mc_txn->mt_flags & MDB_TXN_BLOCKED ||
      !(leaf->mp_flags & P_DIRTY) || size > cursor->mc_txn->mt_env->me_nodemax ||
      EVEN(size + sizeof(indx_t)) > SIZELEFT(leaf)) {
    return 0;
  }
  sought = lmv_seek_for(*key);
  if (lmv_compare(&sought, lmv_node_under(cursor)) <= 0 ||
      mdb_node_add(cursor, (indx_t)NUMKEYS(leaf), key, value, 0, 0) != 0) {
    return 0;
  }
  cursor->mc_ki[cursor->mc_top]++;
  cursor->mc_db->md_entries++;
  return 1;
}
