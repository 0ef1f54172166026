/* Named databases without a handle. The caller holds the tree's record, as LMDB does for a key's
 * duplicates, and stores it in the root before the commit. So there is no limit to their number. */

static MDB_dbx lmv_byte_order = {{0, NULL}, lmv_compare_bytes, lmv_compare_bytes, NULL, NULL};

void lmv_cursor_enter(MDB_cursor* cursor, MDB_txn* txn, lmv_tree* tree) {
  lmv_cursor_pair* pair = (lmv_cursor_pair*)cursor;
  /* As the root's, which LMDB does not look for in another tree. */
  mdb_cursor_init(cursor, txn, MAIN_DBI, &pair->duplicates);
  pair->tree_state = DB_VALID | DB_USRVALID;
  cursor->mc_db = (MDB_db*)tree;
  cursor->mc_dbx = &lmv_byte_order;
  cursor->mc_dbflag = &pair->tree_state;
  cursor->mc_xcursor = cursor->mc_db->md_flags & MDB_DUPSORT ? &pair->duplicates : NULL;
  if (cursor->mc_xcursor) mdb_xcursor_init0(cursor);
}

size_t lmv_tree_entries(const lmv_tree* tree) { return ((const MDB_db*)tree)->md_entries; }

int lmv_cursor_delete(MDB_cursor* cursor) {
  MDB_cursor** tracked = &cursor->mc_txn->mt_cursors[cursor->mc_dbi];
  int rc;
  cursor->mc_next = *tracked;
  *tracked = cursor;
  rc = mdb_cursor_del(cursor, 0);
  *tracked = cursor->mc_next;
  return rc;
}

int lmv_tree_clear(MDB_txn* txn, lmv_tree* tree) {
  const unsigned flags = lmv_tree_flags(tree);
  lmv_cursor_pair pair;
  int rc;
  lmv_cursor_enter(&pair.keys, txn, tree);
  if ((rc = mdb_drop0(&pair.keys, flags & MDB_DUPSORT)) == 0) lmv_tree_empty(flags, tree);
  txn->mt_flags |= MDB_TXN_DIRTY;
  return rc;
}

int lmv_tree_erase(MDB_txn* txn, const MDB_val* name) {
  MDB_val key = *name;
  return mdb_del0(txn, MAIN_DBI, &key, NULL, F_SUBDATA);
}

void lmv_cursor_forget_end(MDB_cursor* cursor) { cursor->mc_flags &= ~C_EOF; }

int lmv_cursor_tally(MDB_cursor* cursor, const MDB_val* end, size_t* entries, size_t* longest) {
  MDB_page* page = cursor->mc_pg[cursor->mc_top];
  const unsigned count = NUMKEYS(page);
  const lmv_sought sought = lmv_seek_for(*end);
  const int ends_here = lmv_compare(&sought, NODEPTR(page, count - 1)) <= 0;
  unsigned i;
  for (i = cursor->mc_ki[cursor->mc_top]; i < count; i++) {
    MDB_node* node = NODEPTR(page, i);
    MDB_db tree;
    if (ends_here && lmv_compare(&sought, node) <= 0) break;
    if (NODEKSZ(node) > *longest) *longest = NODEKSZ(node);
    if (node->mn_flags & F_SUBDATA) {
      memcpy(&tree, NODEDATA(node), sizeof tree);
      *entries += tree.md_entries;
    } else {
      *entries += node->mn_flags & F_DUPDATA ? NUMKEYS((MDB_page*)NODEDATA(node)) : 1;
    }
  }
  cursor->mc_ki[cursor->mc_top] = (indx_t)(count - 1);
  return ends_here;
}

double lmv_cursor_fraction(MDB_cursor* cursor) {
  double before = 0, width = 1;
  unsigned level;
  for (level = 0; level < cursor->mc_snum; level++) {
    width /= NUMKEYS(cursor->mc_pg[level]);
    before += width * cursor->mc_ki[level];
  }
  return before;
}
