/* Database handles that belong to one owner, in place of mdb_dbi_open. The env's own table stays
 * empty: a transaction starts with the root alone, and binds each named database on first use. */

struct lmv_catalog {
  MDB_dbx handles[CORE_DBS]; /* Allocated with room for me_maxdbs. */
};

typedef char lmv_tree_holds_a_record[sizeof(lmv_tree) >= sizeof(MDB_db) ? 1 : -1];

static MDB_dbx* lmv_handles(lmv_catalog* catalog) { return (MDB_dbx*)catalog; }

lmv_catalog* lmv_catalog_create(MDB_env* env) {
  lmv_catalog* catalog = calloc(env->me_maxdbs, sizeof(MDB_dbx));
  if (catalog) lmv_handles(catalog)[FREE_DBI] = env->me_dbxs[FREE_DBI];
  return catalog;
}

void lmv_catalog_free(lmv_catalog* catalog) { free(catalog); }

/* Stores only a change: the writer thread reads the table while it commits. */
static void lmv_choose_comparators(MDB_txn* txn, MDB_dbi dbi) {
  MDB_dbx* handle = &txn->mt_dbxs[dbi];
  MDB_dbx chosen;
  MDB_txn stand_in;
  stand_in.mt_dbs = &txn->mt_dbs[dbi];
  stand_in.mt_dbxs = &chosen;
  mdb_default_cmp(&stand_in, 0);
  if (handle->md_cmp != chosen.md_cmp) handle->md_cmp = chosen.md_cmp;
  if (handle->md_dcmp != chosen.md_dcmp) handle->md_dcmp = chosen.md_dcmp;
}

void lmv_catalog_attach(lmv_catalog* catalog, MDB_txn* txn) {
  txn->mt_dbxs = lmv_handles(catalog);
  lmv_choose_comparators(txn, MAIN_DBI);
}

static int lmv_root_holds_names(MDB_txn* txn) {
  return !(txn->mt_dbs[MAIN_DBI].md_flags & (MDB_DUPSORT | MDB_INTEGERKEY));
}

int lmv_tree_find(MDB_txn* txn, const MDB_val* name, lmv_tree* tree) {
  MDB_cursor root;
  MDB_val key = *name, record;
  int rc;
  if (!lmv_root_holds_names(txn)) return MDB_NOTFOUND;
  mdb_cursor_init(&root, txn, MAIN_DBI, NULL);
  if ((rc = mdb_cursor_get(&root, &key, &record, MDB_SET)) != 0) return rc;
  if (!lmv_cursor_on_database(&root)) return MDB_INCOMPATIBLE;
  memcpy(tree, record.mv_data, sizeof(MDB_db));
  return 0;
}

void lmv_tree_empty(unsigned flags, lmv_tree* tree) {
  MDB_db* db = memset(tree, 0, sizeof *tree);
  db->md_root = P_INVALID;
  db->md_flags = (uint16_t)flags;
}

int lmv_tree_store(MDB_txn* txn, const MDB_val* name, const lmv_tree* tree) {
  MDB_cursor* root;
  MDB_val key = *name, record = {sizeof(MDB_db), (void*)tree};
  int rc;
  if (!lmv_root_holds_names(txn)) return MDB_INCOMPATIBLE;
  if ((rc = mdb_cursor_open(txn, MAIN_DBI, &root)) != 0) return rc;
  rc = mdb_cursor_put(root, &key, &record, F_SUBDATA);
  mdb_cursor_close(root);
  return rc;
}

unsigned lmv_tree_flags(const lmv_tree* tree) { return ((const MDB_db*)tree)->md_flags; }

void lmv_bind(MDB_txn* txn, MDB_dbi dbi, const MDB_val* name, const lmv_tree* tree) {
  MDB_val* known = &txn->mt_dbxs[dbi].md_name;
  if (known->mv_data != name->mv_data || known->mv_size != name->mv_size) *known = *name;
  while (txn->mt_numdbs <= dbi) txn->mt_dbflags[txn->mt_numdbs++] = 0;
  memcpy(&txn->mt_dbs[dbi], tree, sizeof(MDB_db));
  txn->mt_dbflags[dbi] = DB_VALID | DB_USRVALID;
  lmv_choose_comparators(txn, dbi);
}

int lmv_bound_flags(MDB_txn* txn, MDB_dbi dbi) {
  return TXN_DBI_EXIST(txn, dbi, DB_USRVALID) ? txn->mt_dbs[dbi].md_flags : -1;
}

int lmv_was_bound(MDB_txn* txn, MDB_dbi dbi) {
  return dbi < txn->mt_numdbs && txn->mt_dbflags[dbi] != 0;
}

int lmv_set_root_flags(MDB_txn* txn, unsigned flags) {
  if (txn->mt_dbs[MAIN_DBI].md_entries != 0) return MDB_INCOMPATIBLE;
  txn->mt_dbs[MAIN_DBI].md_flags = (uint16_t)flags;
  txn->mt_flags |= MDB_TXN_DIRTY;
  return 0;
}
