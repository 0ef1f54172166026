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

/* LMDB would copy the key's page of duplicates once for each. This lays that page out as it does.
 */
int lmv_cursor_append(MDB_cursor* cursor, MDB_val key, const MDB_val* duplicates, size_t* count) {
  size_t words[2048 / sizeof(size_t)];
  MDB_page* page = (MDB_page*)words;
  const size_t node_room = cursor->mc_txn->mt_env->me_nodemax - NODESIZE - EVEN(key.mv_size);
  const size_t room = node_room < sizeof words ? node_room : sizeof words;
  MDB_val value = {PAGEHDRSZ, page};
  size_t fitting, i;
  int rc;
  for (fitting = 0; fitting < *count; fitting++) {
    const size_t size = sizeof(indx_t) + EVEN(NODESIZE + duplicates[fitting].mv_size);
    if (value.mv_size + size > room) break;
    value.mv_size += size;
  }
  *count = fitting > 1 ? fitting : 1;
  if (*count == 1) return value = duplicates[0], lmv_cursor_put(cursor, &key, &value, MDB_APPEND);

  memset(page, 0, value.mv_size);
  page->mp_flags = P_LEAF | P_DIRTY | P_SUBP;
  page->mp_lower = page->mp_upper = (indx_t)(PAGEHDRSZ - PAGEBASE + fitting * sizeof(indx_t));
  for (i = fitting; i-- > 0;) {
    indx_t* offsets = (indx_t*)((char*)page + PAGEHDRSZ);
    offsets[i] =
        (indx_t)(i + 1 == fitting ? page->mp_upper
                                  : offsets[i + 1] + EVEN(NODESIZE + duplicates[i + 1].mv_size));
    NODEPTR(page, i)->mn_ksize = (unsigned short)duplicates[i].mv_size;
    memcpy(NODEKEY(NODEPTR(page, i)), duplicates[i].mv_data, duplicates[i].mv_size);
  }
  /* Stored as a plain value, and then marked as what it is. */
  cursor->mc_db->md_flags &= ~MDB_DUPSORT;
  rc = lmv_cursor_put(cursor, &key, &value, MDB_APPEND);
  cursor->mc_db->md_flags |= MDB_DUPSORT;
  if (rc != 0) return rc;
  lmv_node_under(cursor)->mn_flags |= F_DUPDATA;
  cursor->mc_db->md_entries += fitting - 1;
  return 0;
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
