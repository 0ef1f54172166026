// The paths of one query: the fields of an order, and what `unnest`, `join` and `compute` add.
// A row is `{ entry, item }`, where the entry has the `record`.
import { itemOf, ORDER, TABLES } from '../schema.mjs';
import { expressionOf } from './expressions.mjs';
import { followed, keyText, OVERFLOW, settled } from './values.mjs';

const RECORD = { field: { message: ORDER }, read: ({ entry }) => entry.record };

export class Scope {
  #itemPaths = 0;

  /** `data` is a copy of the tables. Only reading a joined value needs it. */
  constructor(query, data) {
    Object.assign(this, { query, data });
    this.listPath = query.unnest?.path ?? query.unnest;
  }

  /** Follows a path as a `where` does, which sees an unnested list whole. */
  ofRecord = (path) => {
    const [name, ...rest] = path.split('.');
    const { compute = {}, join = {} } = this.query;
    if (name in compute) return expressionOf(this.ofItem, compute[name]);
    return name in join
      ? followed(this.#joined(join[name]), rest.join('.'))
      : followed(RECORD, path);
  };

  /** Follows a path as all other options do, for which the list's path stands for the item. */
  ofItem = (path, whole = false) => {
    const { listPath } = this;
    if (!listPath || !`${path}.`.startsWith(`${listPath}.`)) return this.ofRecord(path);
    const list = this.ofRecord(listPath);
    const field = itemOf(list.field);
    if (whole && path === listPath && field.message) return list;
    this.#itemPaths++;
    return followed({ field, read: ({ item }) => item }, path.slice(listPath.length + 1));
  };

  /** Gives the result of `work`, and whether a path that it followed depends on the item. */
  noting(work) {
    const before = this.#itemPaths;
    return [work(), this.#itemPaths > before];
  }

  #joined({ from, on }) {
    const parts = [on].flat().map((path) => this.ofItem(path));
    const { key: form, value: field } = TABLES[from];
    const read = (row) => {
      const values = parts.map((part) => settled(part.read(row)));
      if (values.includes(OVERFLOW)) return OVERFLOW;
      if (values.includes(null)) return null;
      const key = keyText(form, form === 'tuple' ? values : values[0]);
      return this.data[from].get(key)?.record ?? null;
    };
    return { field, read };
  }
}
