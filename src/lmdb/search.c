/* Lookups for the common case: a read transaction, and keys in byte order. They find
 * what LMDB's would. A search waits on memory for each key that it compares, one after another, so
 * these ask for the keys that they may need before they need them. */

#ifdef _MSC_VER
#define LMV_PREFETCH(address) PreFetchCacheLine(PF_TEMPORAL_LEVEL_1, address)
#define LMV_INLINE static __forceinline
#define LMV_SWAP32 _byteswap_ulong
#define LMV_SWAP64 _byteswap_uint64
#else
#define LMV_PREFETCH __builtin_prefetch
/* GCC drops the call of a function that only prefetches, unless it has inlined it first. */
#define LMV_INLINE static inline __attribute__((always_inline))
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
LMV_INLINE int lmv_compare_bytes(const MDB_val* first, const MDB_val* second) {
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

/* A key to look for, with its first eight bytes as a number, which decide most comparisons. */
typedef struct lmv_sought {
  MDB_val key;
  uint64_t head;
} lmv_sought;

LMV_INLINE lmv_sought lmv_seek_for(MDB_val key) {
  const unsigned char* bytes = key.mv_data;
  lmv_sought sought = {key, 0};
  size_t i;
  if (key.mv_size >= 8) {
    sought.head = lmv_load64(bytes);
  } else if (key.mv_size >= 4) {
    sought.head = lmv_load32(bytes) << 32 | lmv_load32(bytes + key.mv_size - 4)
                                                << (64 - 8 * key.mv_size);
  } else {
    for (i = 0; i < key.mv_size; i++) sought.head |= (uint64_t)bytes[i] << (56 - 8 * i);
  }
  return sought;
}

LMV_INLINE int lmv_compare(const lmv_sought* sought, MDB_node* node) {
  const MDB_val stored = {NODEKSZ(node), NODEKEY(node)};
  const size_t missing = stored.mv_size < 8 ? 8 - stored.mv_size : 0;
  /* A short key's word starts within the node's header, so this needs no branch on its size. */
  const uint64_t head = lmv_load64((unsigned char*)stored.mv_data - missing)
                        << 4 * missing << 4 * missing;
  if (sought->head != head) return sought->head < head ? -1 : 1;
  return lmv_compare_bytes(&sought->key, &stored);
}

/* Asks for the nodes that the next three steps of a binary search can reach. */
LMV_INLINE void lmv_prefetch_probes(MDB_page* page, unsigned low, unsigned high) {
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

/* The first node from `low` on that is not before the key, or else `high`. */
LMV_INLINE unsigned lmv_bisect(MDB_page* page, const lmv_sought* key, unsigned low, unsigned high,
                               int is_cold, int* exact) {
  unsigned step = 0;
  while (low < high) {
    const unsigned middle = (low + high) / 2;
    int order;
    if (is_cold && step++ % 3 == 0) lmv_prefetch_probes(page, low, high);
    order = lmv_compare(key, NODEPTR(page, middle));
    if (order == 0) {
      *exact = 1;
      return middle;
    }
    low = order > 0 ? middle + 1 : low;
    high = order > 0 ? high : middle;
  }
  *exact = 0;
  return low;
}

/* About how far a key lies from one key of its size to another, from 0 to 1. It reads the first
 * bytes that differ as the digits of a number, whose base in each place is as small as they allow.
 */
LMV_INLINE float lmv_guess_part(const unsigned char* lower, const MDB_val* key,
                                const unsigned char* upper) {
  const unsigned char* bytes = key->mv_data;
  int offset = 0, span = 0;
  size_t i = 0;
  while (i + 8 <= key->mv_size && lmv_load64(lower + i) == lmv_load64(upper + i)) i += 8;
  for (; i < key->mv_size && span < 64 && offset >= 0 && offset <= span; i++) {
    const int a = lower[i], k = bytes[i], b = upper[i];
    const int are_digits =
        ((unsigned)a - '0' < 10) & ((unsigned)k - '0' < 10) & ((unsigned)b - '0' < 10);
    const int base = are_digits ? 10 : 256;
    offset = offset * base + k - a;
    span = span * base + b - a;
  }
  return offset <= 0 ? 0 : offset >= span ? 1 : (float)offset / (float)span;
}

/* Narrows a search to one side of where the key is likely to be, and mostly to a few nodes. */
LMV_INLINE void lmv_narrow(MDB_page* page, const lmv_sought* key, float part, unsigned* low,
                           unsigned* high, int* is_cold) {
  const unsigned reach = 4, last = *high - 1;
  const unsigned guess = *low + (unsigned)(part * (float)(last - *low) + 0.5f);
  const unsigned left = guess > *low + reach ? guess - reach : *low;
  const unsigned right = guess + reach < last ? guess + reach : last;
  unsigned i;
  int order;
  for (i = left; i <= right; i++) LMV_PREFETCH(NODEPTR(page, i));
  order = lmv_compare(key, NODEPTR(page, guess));
  *is_cold = 0;
  if (order == 0) {
    *low = guess, *high = guess + 1;
  } else if (order < 0) {
    *is_cold = lmv_compare(key, NODEPTR(page, left)) < 0;
    if (*is_cold)
      *high = left;
    else
      *low = left, *high = guess;
  } else {
    *is_cold = lmv_compare(key, NODEPTR(page, right)) > 0;
    if (*is_cold)
      *low = right + 1;
    else
      *low = guess + 1, *high = right + 1;
  }
}

/* A page on the way down a tree, and the node that was followed to it. */
typedef struct lmv_step {
  MDB_page* page;
  MDB_page* parent;
  unsigned index;
} lmv_step;

/* In a leaf, the first node that is not before the key. In a branch, the node to follow.
 *
 * Keys of one size are mostly counters, times or hashes, which spread evenly. So the parent's keys
 * around a page tell about where in it to look, which saves two of the four waits for a leaf. */
LMV_INLINE unsigned lmv_search_page(MDB_txn* txn, const MDB_db* db, unsigned level, lmv_step step,
                                    const lmv_sought* sought, unsigned lines_after, int* exact) {
  /* A smaller tree stays in the cache, where a guess or a prefetch costs more than it saves. */
  enum { MIN_LEAVES = 256, MIN_COLD_LEAVES = 8, EARLY_LINES = 12 };
  const MDB_val* key = &sought->key;
  MDB_page *page = step.page, *parent = step.parent;
  const int leaf = level == db->md_depth;
  int is_cold = leaf && db->md_leaf_pages >= MIN_COLD_LEAVES;
  unsigned low = !leaf, high, i;
  if (db->md_leaf_pages >= MIN_LEAVES && step.index > 0 && step.index + 1 < NUMKEYS(parent) &&
      NODEKSZ(NODEPTR(parent, step.index)) == key->mv_size &&
      NODEKSZ(NODEPTR(parent, step.index + 1)) == key->mv_size) {
    const float part = lmv_guess_part(NODEKEY(NODEPTR(parent, step.index)), key,
                                      NODEKEY(NODEPTR(parent, step.index + 1)));
    /* Nodes that were added in order lie in order, from the page's end down. So these can come
     * with the header, which alone says where they really are. */
    const uintptr_t likely = (uintptr_t)page + (size_t)((1 - part) * (float)txn->mt_env->me_psize);
    for (i = 0; leaf && i < EARLY_LINES + lines_after; i++)
      LMV_PREFETCH((const char*)(likely + 64 * (EARLY_LINES / 2 - 2) - 64 * i));
    high = NUMKEYS(page);
    if (low < high) lmv_narrow(page, sought, part, &low, &high, &is_cold);
  } else {
    high = NUMKEYS(page);
  }
  i = lmv_bisect(page, sought, low, high, is_cold, exact);
  return leaf || *exact ? i : i - 1;
}

/* NULL for a page that the snapshot does not have. */
LMV_INLINE MDB_page* lmv_fetch_page(MDB_txn* txn, pgno_t number) {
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
  if (!(node->mn_flags & F_BIGDATA)) {
    /* A short record is read to its end, which mostly lies in the next line. */
    LMV_PREFETCH((char*)value->mv_data + (value->mv_size < 64 ? value->mv_size : 64));
    return 0;
  }
  memcpy(&overflow, NODEDATA(node), sizeof overflow);
  if (overflow >= txn->mt_next_pgno) return MDB_PAGE_NOTFOUND;
  value->mv_data = txn->mt_env->me_map + (size_t)txn->mt_env->me_psize * overflow + PAGEHDRSZ;
  return 0;
}

/* Whether a page is there, and of the kind that its level has. */
LMV_INLINE int lmv_is_at_level(const MDB_page* page, const MDB_db* db, unsigned level) {
  return page && page->mp_flags & (level == db->md_depth ? P_LEAF : P_BRANCH);
}

int lmv_find_row(MDB_txn* txn, MDB_dbi dbi, lmv_row* row) {
  const MDB_db* db = &txn->mt_dbs[dbi];
  const lmv_sought sought = lmv_seek_for(row->key);
  lmv_step step = {lmv_fetch_page(txn, db->md_root), NULL, 0};
  unsigned level;
  row->value.mv_data = NULL;
  for (level = 1; level <= db->md_depth && lmv_is_at_level(step.page, db, level); level++) {
    int exact;
    step.index = lmv_search_page(txn, db, level, step, &sought, 0, &exact);
    if (level == db->md_depth)
      return exact ? lmv_read_row(txn, NODEPTR(step.page, step.index), row) : 0;
    step.parent = step.page;
    step.page = lmv_fetch_page(txn, NODEPGNO(NODEPTR(step.parent, step.index)));
  }
  return db->md_root == P_INVALID ? 0 : MDB_CORRUPTED;
}

/* Finds in each row's page the last node that is not after its key, or else the first. The searches
 * take each step together and without a branch, so one's wait for memory overlaps the others' work.
 */
static void lmv_search_pages(MDB_page** pages, const lmv_sought* sought, size_t count,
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
      low[i] += half & (0u - (lmv_compare(&sought[i], NODEPTR(pages[i], low[i] + half)) >= 0));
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
  lmv_sought sought[LMV_SEARCH_GROUP];
  unsigned level;
  size_t i;
  int rc = 0;
  for (i = 0; i < count; i++) {
    sought[i] = lmv_seek_for(rows[i].key);
    rows[i].value.mv_data = NULL;
  }
  if (db->md_root == P_INVALID || db->md_depth == 0) return 0;
  for (level = 1; level <= db->md_depth; level++) {
    const unsigned kind = level == db->md_depth ? P_LEAF : P_BRANCH;
    for (i = 0; i < count; i++) {
      pages[i] = lmv_fetch_page(txn, level == 1 ? db->md_root : NODEPGNO(nodes[i]));
    }
    for (i = 0; i < count; i++) {
      if (!pages[i] || !(pages[i]->mp_flags & kind) || NUMKEYS(pages[i]) == 0) return MDB_CORRUPTED;
    }
    lmv_search_pages(pages, sought, count, nodes);
  }
  for (i = 0; i < count && rc == 0; i++) {
    if (lmv_compare(&sought[i], nodes[i]) == 0) rc = lmv_read_row(txn, nodes[i], &rows[i]);
  }
  return rc;
}

int lmv_cursor_seek(MDB_cursor* cursor, lmv_row* row) {
  const MDB_db* db = cursor->mc_db;
  /* A seek is mostly for the next few rows too, unless it is in an index. */
  const unsigned lines_after = db->md_flags & MDB_DUPSORT ? 0 : 14;
  const lmv_sought sought = lmv_seek_for(row->key);
  lmv_step step = {lmv_fetch_page(cursor->mc_txn, db->md_root), NULL, 0};
  MDB_page* page;
  unsigned level, index;
  int exact;
  if (db->md_root == P_INVALID) return MDB_NOTFOUND;
  for (level = 1;; level++) {
    page = step.page;
    if (!lmv_is_at_level(page, db, level) || mdb_cursor_push(cursor, page) != 0)
      return MDB_CORRUPTED;
    index = lmv_search_page(cursor->mc_txn, db, level, step, &sought, lines_after, &exact);
    if (level == db->md_depth) break;
    cursor->mc_ki[cursor->mc_top] = (indx_t)index;
    step = (lmv_step){lmv_fetch_page(cursor->mc_txn, NODEPGNO(NODEPTR(page, index))), page, index};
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
