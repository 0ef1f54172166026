/* A tree a page at a time, for databases without duplicates. Threads may use these side by side on
 * one read transaction, each with a cursor of its own. */

size_t lmv_cursor_run(MDB_cursor* cursor, int backward, lmv_row* rows, size_t most) {
  MDB_txn* txn = cursor->mc_txn;
  MDB_page* page = cursor->mc_pg[cursor->mc_top];
  const char* ahead = NULL;
  const ptrdiff_t step = backward ? -1 : 1, here = cursor->mc_ki[cursor->mc_top];
  size_t count = backward ? (size_t)here : NUMKEYS(page) - 1 - (size_t)here, i;
  if (count >= most) {
    count = most;
  } else if (cursor->mc_top > 0) {
    MDB_page* parent = cursor->mc_pg[cursor->mc_top - 1];
    const size_t next = cursor->mc_ki[cursor->mc_top - 1] + step;
    if (next < NUMKEYS(parent)) ahead = (char*)lmv_fetch_page(txn, NODEPGNO(NODEPTR(parent, next)));
    if (next + step < NUMKEYS(parent)) lmv_fetch_page(txn, NODEPGNO(NODEPTR(parent, next + step)));
  }
  /* A caller that wants this many is scanning, and has had the page fetched. */
  for (i = 1; i <= count && most <= 128; i++)
    LMV_PREFETCH(NODEPTR(page, here + step * (ptrdiff_t)i));
  /* The rest come from the next leaf, whose first nodes are likely to lie at its end. */
  if (ahead && most <= 32 && !backward) {
    const size_t page_size = txn->mt_env->me_psize, node_size = page_size / NUMKEYS(page);
    for (i = 1; i <= most - count + 1 && i * node_size < page_size; i++)
      LMV_PREFETCH(ahead + page_size - i * node_size);
  }
  for (i = 0; i < count; i++) {
    MDB_node* node = NODEPTR(page, here + step * (ptrdiff_t)(i + 1));
    const size_t key_size = NODEKSZ(node), value_size = NODEDSZ(node);
    rows[i].key.mv_size = key_size;
    rows[i].key.mv_data = NODEKEY(node);
    rows[i].value.mv_size = value_size;
    rows[i].value.mv_data = node->mn_data + key_size;
    if (node->mn_flags & F_BIGDATA) {
      /* LMDB reports the fault when the cursor steps onto this row. */
      if (mdb_node_read(cursor, node, &rows[i].value) != 0) break;
      LMV_PREFETCH(rows[i].value.mv_data);
    }
  }
  lmv_cursor_shift(cursor, step * (ptrdiff_t)i);
  /* The next leaf can arrive while the caller works on this one. */
  if (ahead && most > 128) {
    size_t at;
    for (at = 0; at < 4096; at += 256) {
      LMV_PREFETCH(ahead + at);
      LMV_PREFETCH(ahead + at + 64);
      LMV_PREFETCH(ahead + at + 128);
      LMV_PREFETCH(ahead + at + 192);
    }
  }
  return i;
}

void lmv_cursor_shift(MDB_cursor* cursor, ptrdiff_t rows) {
  cursor->mc_ki[cursor->mc_top] = (indx_t)(cursor->mc_ki[cursor->mc_top] + rows);
}

size_t lmv_root_page(MDB_txn* txn, MDB_dbi dbi) { return txn->mt_dbs[dbi].md_root; }

size_t lmv_branch_size(MDB_txn* txn, size_t number) {
  MDB_page* page = lmv_fetch_page(txn, number);
  return page && IS_BRANCH(page) ? NUMKEYS(page) : 0;
}

size_t lmv_branch_child(MDB_txn* txn, size_t number, size_t index, MDB_val* first_key) {
  MDB_node* node = NODEPTR(lmv_fetch_page(txn, number), index);
  if (index > 0) {
    first_key->mv_size = NODEKSZ(node);
    first_key->mv_data = NODEKEY(node);
  }
  return NODEPGNO(node);
}
