/* Lookups for the common case: a read transaction, and keys in byte order. They find
 * what LMDB's would. A search waits on memory for each key that it compares, one after another, so
 * these ask for the keys that they may need before they need them. */

#ifdef _MSC_VER
#define LMV_PREFETCH(address) PreFetchCacheLine(PF_TEMPORAL_LEVEL_1, address)
#define LMV_SWAP32 _byteswap_ulong
#define LMV_SWAP64 _byteswap_uint64
#else
#define LMV_PREFETCH __builtin_prefetch
#define LMV_SWAP32 __builtin_bswap32
#define LMV_SWAP64 __builtin_bswap64
#endif

#if BYTE_ORDER != LITTLE_ENDIAN
#error "lmview needs a little-endian platform"
#endif

static inline uint64_t lmv_load64(const unsigned char* bytes) {
  uint64_t word;
  memcpy(&word, bytes, sizeof word);
  return LMV_SWAP64(word);
}

static inline uint64_t lmv_load32(const unsigned char* bytes) {
  uint32_t word;
  memcpy(&word, bytes, sizeof word);
  return LMV_SWAP32(word);
}

/* The order of mdb_cmp_memn, a word at a time. The last word may overlap the one before. */
static inline int lmv_compare_bytes(const MDB_val* first, const MDB_val* second) {
  const unsigned char *a = first->mv_data, *b = second->mv_data;
  const size_t size = first->mv_size < second->mv_size ? first->mv_size : second->mv_size;
  uint64_t x = 0, y = 0;
  size_t i;
  if (size >= 8) {
    for (i = 0; i + 8 < size && lmv_load64(a + i) == lmv_load64(b + i);) i += 8;
    if (i + 8 > size) i = size - 8;
    x = lmv_load64(a + i);
    y = lmv_load64(b + i);
  } else if (size >= 4) {
    x = lmv_load32(a) << 32 | lmv_load32(a + size - 4);
    y = lmv_load32(b) << 32 | lmv_load32(b + size - 4);
  } else {
    for (i = 0; i < size; i++) {
      x = x << 8 | a[i];
      y = y << 8 | b[i];
    }
  }
  return x != y ? (x < y ? -1 : 1) : (int)first->mv_size - (int)second->mv_size;
}

static inline int lmv_compare(const MDB_val* key, MDB_node* node) {
  const MDB_val stored = {NODEKSZ(node), NODEKEY(node)};
  return lmv_compare_bytes(key, &stored);
}

/* Asks for the nodes that the next three steps of a binary search can reach. */
static inline void lmv_prefetch_probes(MDB_page* page, unsigned low, unsigned high) {
  const unsigned middle = (low + high) / 2;
  const unsigned left = (low + middle) / 2, right = (middle + 1 + high) / 2;
  unsigned i;
  if (high - low <= 8) {
    for (i = low; i < high; i++) LMV_PREFETCH(NODEPTR(page, i));
    return;
  }
  LMV_PREFETCH(NODEPTR(page, middle));
  LMV_PREFETCH(NODEPTR(page, left));
  LMV_PREFETCH(NODEPTR(page, right));
  LMV_PREFETCH(NODEPTR(page, (low + left) / 2));
  LMV_PREFETCH(NODEPTR(page, (left + 1 + middle) / 2));
  LMV_PREFETCH(NODEPTR(page, (middle + 1 + right) / 2));
  LMV_PREFETCH(NODEPTR(page, (right + 1 + high) / 2));
}

/* In a leaf, the first node that is not before the key. In a branch, the node to follow. */
static inline unsigned lmv_search_page(MDB_page* page, const MDB_val* key, int* exact) {
  const int leaf = IS_LEAF(page);
  unsigned low = leaf ? 0 : 1, high = NUMKEYS(page), step = 0;
  while (low < high) {
    const unsigned middle = (low + high) / 2;
    int order;
    /* Branch pages are few, and mostly in the cache. */
    if (leaf && step++ % 3 == 0) lmv_prefetch_probes(page, low, high);
    order = lmv_compare(key, NODEPTR(page, middle));
    if (order == 0) {
      *exact = 1;
      return middle;
    }
    low = order > 0 ? middle + 1 : low;
    high = order > 0 ? high : middle;
  }
  *exact = 0;
  return leaf ? low : low - 1;
}

/* NULL for a page that the snapshot does not have. */
static inline MDB_page* lmv_fetch_page(MDB_txn* txn, pgno_t number) {
  char* page;
  if (number >= txn->mt_next_pgno) return NULL;
  page = txn->mt_env->me_map + (size_t)txn->mt_env->me_psize * number;
  LMV_PREFETCH(page);
  LMV_PREFETCH(page + 64);
  return (MDB_page*)page;
}

static inline int lmv_read_row(MDB_txn* txn, MDB_node* node, lmv_row* row) {
  MDB_val* value = &row->value;
  pgno_t overflow;
  row->key.mv_data = NODEKEY(node);
  value->mv_size = NODEDSZ(node);
  value->mv_data = NODEDATA(node);
  if (!(node->mn_flags & F_BIGDATA)) return 0;
  memcpy(&overflow, NODEDATA(node), sizeof overflow);
  if (overflow >= txn->mt_next_pgno) return MDB_PAGE_NOTFOUND;
  value->mv_data = txn->mt_env->me_map + (size_t)txn->mt_env->me_psize * overflow + PAGEHDRSZ;
  return 0;
}

int lmv_find_row(MDB_txn* txn, MDB_dbi dbi, lmv_row* row) {
  const MDB_db* db = &txn->mt_dbs[dbi];
  MDB_page* page = lmv_fetch_page(txn, db->md_root);
  unsigned level;
  row->value.mv_data = NULL;
  for (level = 1; level <= db->md_depth && page; level++) {
    int exact;
    const unsigned index = lmv_search_page(page, &row->key, &exact);
    if (IS_LEAF(page)) return exact ? lmv_read_row(txn, NODEPTR(page, index), row) : 0;
    page = lmv_fetch_page(txn, NODEPGNO(NODEPTR(page, index)));
  }
  return db->md_root == P_INVALID ? 0 : MDB_CORRUPTED;
}

/* Finds in each row's page the last node that is not after its key, or else the first. The searches
 * take each step together and without a branch, so one's wait for memory overlaps the others' work.
 */
static void lmv_search_pages(MDB_page** pages, const lmv_row* rows, size_t count,
                             MDB_node** nodes) {
  unsigned low[LMV_SEARCH_GROUP], width[LMV_SEARCH_GROUP], widest = 0;
  size_t i;
  for (i = 0; i < count; i++) {
    low[i] = 0;
    width[i] = NUMKEYS(pages[i]);
    if (width[i] > widest) widest = width[i];
    LMV_PREFETCH(NODEPTR(pages[i], width[i] / 2));
  }
  for (; widest > 1; widest -= widest / 2) {
    for (i = 0; i < count; i++) {
      const unsigned half = width[i] / 2;
      if (half == 0) continue;
      low[i] += half & (0u - (lmv_compare(&rows[i].key, NODEPTR(pages[i], low[i] + half)) >= 0));
      width[i] -= half;
      LMV_PREFETCH(NODEPTR(pages[i], low[i] + width[i] / 2));
    }
  }
  for (i = 0; i < count; i++) nodes[i] = NODEPTR(pages[i], low[i]);
}

int lmv_find_rows(MDB_txn* txn, MDB_dbi dbi, lmv_row* rows, size_t count) {
  const MDB_db* db = &txn->mt_dbs[dbi];
  MDB_page* pages[LMV_SEARCH_GROUP];
  MDB_node* nodes[LMV_SEARCH_GROUP];
  unsigned level;
  size_t i;
  int rc = 0;
  for (i = 0; i < count; i++) rows[i].value.mv_data = NULL;
  if (db->md_root == P_INVALID || db->md_depth == 0) return 0;
  for (level = 1; level <= db->md_depth; level++) {
    const unsigned kind = level == db->md_depth ? P_LEAF : P_BRANCH;
    for (i = 0; i < count; i++) {
      pages[i] = lmv_fetch_page(txn, level == 1 ? db->md_root : NODEPGNO(nodes[i]));
    }
    for (i = 0; i < count; i++) {
      if (!pages[i] || !(pages[i]->mp_flags & kind) || NUMKEYS(pages[i]) == 0) return MDB_CORRUPTED;
    }
    lmv_search_pages(pages, rows, count, nodes);
  }
  for (i = 0; i < count && rc == 0; i++) {
    if (lmv_compare(&rows[i].key, nodes[i]) == 0) rc = lmv_read_row(txn, nodes[i], &rows[i]);
  }
  return rc;
}

int lmv_cursor_seek(MDB_cursor* cursor, lmv_row* row) {
  MDB_page* page = lmv_fetch_page(cursor->mc_txn, cursor->mc_db->md_root);
  unsigned index;
  int exact;
  if (cursor->mc_db->md_root == P_INVALID) return MDB_NOTFOUND;
  for (;;) {
    if (!page || mdb_cursor_push(cursor, page) != 0) return MDB_CORRUPTED;
    index = lmv_search_page(page, &row->key, &exact);
    if (IS_LEAF(page)) break;
    cursor->mc_ki[cursor->mc_top] = (indx_t)index;
    page = lmv_fetch_page(cursor->mc_txn, NODEPGNO(NODEPTR(page, index)));
  }
  cursor->mc_flags |= C_INITIALIZED;
  /* A key past the leaf's last is followed by the first of the next leaf. */
  exact = index < NUMKEYS(page);
  cursor->mc_ki[cursor->mc_top] = (indx_t)(exact ? index : index - 1);
  if (exact && NODEPTR(page, index)->mn_flags & F_DUPDATA) {
    MDB_GET_KEY2(NODEPTR(page, index), row->key);
    mdb_xcursor_init1(cursor, NODEPTR(page, index));
    return mdb_cursor_first(&cursor->mc_xcursor->mx_cursor, &row->value, NULL);
  }
  return mdb_cursor_get(cursor, &row->key, &row->value, exact ? MDB_GET_CURRENT : MDB_NEXT_NODUP);
}
