// The plain loop: what a search or an aggregate must give.
//
// An answer has `mayThrow`, the keys that an ERR_OUT_OF_RANGE may name: those of the entries that
// are not ruled out, and have an overflow in a branch that is taken. It has `mustThrow` if the
// result depends on one of them, and otherwise the result.
import { compareLists, mapValues, MEASURES } from '../../plain-loop.mjs';
import { compareValues } from '../../random-queries.mjs';
import { isMany, itemOf } from '../schema.mjs';
import { all, fieldTest, whereTest } from './conditions.mjs';
import { Scope } from './scope.mjs';
import { OVERFLOW, settled } from './values.mjs';

/** A number whose last digits depend on how a formula is written. */
export class Near {
  constructor(value, tolerance) {
    Object.assign(this, { value, tolerance });
  }
}

function percentileOf(sorted, percent) {
  if (sorted.length === 0) return null;
  const place = (percent / 100) * (sorted.length - 1);
  const [low, high] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]].map(Number);
  if (low === high) return new Near(low, 0);
  const share = place % 1;
  const tolerance = 1e-12 * Math.max(Math.abs(low), Math.abs(high)) + Number.MIN_VALUE;
  return new Near(low * (1 - share) + high * share, tolerance);
}

/** Equal for the values of one path that belong in one group. */
const identityOf = (value) => (Buffer.isBuffer(value) ? value.toString('hex') : value);
const countDistinct = (_, values) => new Set(values.map(identityOf)).size;
const shown = ({ type }, value) => (type === 'date' && value !== null ? new Date(value) : value);
const objectOf = (names, valueOf) => Object.fromEntries(names.map((it, i) => [it, valueOf(it, i)]));
const page = (items, { offset = 0, limit = Infinity }) => items.slice(offset, offset + limit);

const conjuncts = (where) =>
  Object.entries(where).flatMap(([name, given]) =>
    name === 'AND' ? given.flatMap(conjuncts) : { [name]: given },
  );

function orderOf(resolve, orderBy = []) {
  const parts = [orderBy].flat().flatMap(Object.entries);
  const columns = parts.map(([path]) => resolve(path));
  const signs = parts.map(([, direction]) => (direction === 'desc' ? -1 : 1));
  return {
    valuesOf: (row) => columns.map(({ read }) => settled(read(row))),
    compare: (a, b) =>
      signs.reduce((order, sign, i) => order || sign * compareValues(a[i], b[i]), 0),
  };
}

/** The rows that the bounds and the test do not rule out, in the order of the scan. */
function scan(data, query, test) {
  const { gt = -1, gte = 0, lt = Infinity, lte = Infinity, reverse } = query;
  const rows = [];
  for (const { key, record } of data.orders.values()) {
    if (!(key > gt && key >= gte && key < lt && key <= lte)) continue;
    const row = { entry: { key, record, overflowed: false } };
    const matches = test(row);
    if (matches !== false) rows.push(Object.assign(row, { inDoubt: matches === OVERFLOW }));
  }
  return reverse ? rows.reverse() : rows;
}

const overflowedKeys = (rows) =>
  new Set(rows.filter(({ entry }) => entry.overflowed).map(({ entry }) => entry.key));
const isInDoubt = ({ inDoubt }) => inDoubt;

/** Whether a row in doubt comes before the end of the page. */
const doubtsPage = (rows, { offset = 0, limit = Infinity }) =>
  limit > 0 && rows.slice(0, offset + limit).some(isInDoubt);

/**
 * Gives the answers of `count`, `range` and `find`. `afterKey` is the key of the last entry of the
 * page before. `mayRefuse(key)` tells whether the call may fail on broken UTF-8, as all that
 * decodes a whole record does.
 */
export function searchAnswers(data, query, afterKey) {
  const scope = new Scope(query, data);
  const matches = scan(data, query, whereTest(scope.ofRecord, query.where ?? {}));
  const { valuesOf, compare } = orderOf(scope.ofRecord, query.orderBy);
  const columns = (query.select ?? []).map((path) => scope.ofRecord(path));
  const joins = query.select ? [] : Object.keys(query.join ?? {});
  const outputs = [...columns, ...joins.map((name) => scope.ofRecord(name))];
  for (const row of matches) {
    row.sortValues = valuesOf(row);
    row.values = outputs.map(({ read }) => read(row));
  }
  const mayThrow = overflowedKeys(matches);
  // A later sort value is needed only to break a tie, so it counts only on the page.
  const unsortable =
    afterKey === undefined && matches.some((row) => row.sortValues[0] === OVERFLOW);
  for (const row of matches) {
    row.hasPlace = !row.sortValues.includes(OVERFLOW);
    row.sortValues = row.sortValues.map((value) => (value === OVERFLOW ? null : value));
  }
  const scanned = [...matches];
  const sign = query.reverse ? -1 : 1;
  matches.sort((a, b) => sign * compare(a.sortValues, b.sortValues));
  const rest = matches.slice(matches.findIndex(({ entry }) => entry.key === afterKey) + 1);
  const rows = page(rest, query);

  const cannotList =
    (unsortable && query.limit !== 0) ||
    doubtsPage(rest, query) ||
    rows.some((row) => !row.hasPlace);
  const cannotShow = rows.some(({ values }) => values.includes(OVERFLOW));
  const entries = rows.map(({ entry: { key, record }, values }) => ({
    key,
    value: query.select
      ? objectOf(query.select, (_, i) => cannotShow || shown(columns[i].field, settled(values[i])))
      : record,
  }));
  const joinedOf = ({ values }) => objectOf(joins, (_, i) => values[i]);
  const decodesWhole = columns.some(({ field }) => field.message || isMany(field));
  const keys = new Set(rows.map(({ entry }) => entry.key));
  const mayRefuse = (decodes) => (key) =>
    data.odd && decodes && (query.join !== undefined || keys.has(key));
  return {
    fields: objectOf([...(query.select ?? []), ...joins], (_, i) => outputs[i].field),
    count: {
      mayThrow,
      mustThrow: doubtsPage(afterKey === undefined ? scanned : rest, query),
      result: rows.length,
    },
    range: {
      mayThrow,
      mustThrow: cannotList || (query.select !== undefined && cannotShow),
      mayRefuse: mayRefuse(decodesWhole),
      result: query.select ? entries : entries.map(({ key }) => ({ key })),
    },
    find: {
      mayThrow,
      mustThrow: cannotList || cannotShow || (query.total && matches.some(isInDoubt)),
      mayRefuse: mayRefuse(decodesWhole || !query.select),
      result: {
        entries: joins.length
          ? entries.map((it, i) => ({ ...it, joined: joinedOf(rows[i]) }))
          : entries,
        hasMore: rows.length > 0 && rows.at(-1) !== rest.at(-1),
        total: query.total ? matches.length : undefined,
      },
    },
  };
}

/** The columns of a group, by their paths in `groups`, each with the `field` that has its type. */
export function groupColumns(query) {
  const scope = new Scope(query);
  const columns = { count: { field: { type: 'int53' }, read: ({ count }) => count } };
  const add = (part, path, field) => {
    const read = (group) =>
      group[part][path] instanceof Date ? +group[part][path] : group[part][path];
    columns[`${part}.${path}`] = { field, read };
  };
  for (const path of query.groupBy ?? []) add('group', path, scope.ofItem(path).field);
  for (const part of ['min', 'max'])
    for (const path of query[part] ?? []) add(part, path, scope.ofItem(path).field);
  for (const path of query.sum ?? [])
    add('sum', path, { type: scope.ofItem(path).field.type.endsWith('64') ? 'int64' : 'double' });
  for (const path of query.avg ?? []) add('avg', path, { type: 'double' });
  for (const path of query.countDistinct ?? []) add('countDistinct', path, { type: 'int53' });
  // Only these are exact, and so have one right order.
  for (const [path, percents] of Object.entries(query.percentile ?? {})) {
    for (const [i, percent] of percents.entries()) {
      const read = ({ percentile }) => percentile[path][i]?.value ?? null;
      if (percent % 100 === 0)
        columns[`percentile.${path}.${i}`] = { field: { type: 'double' }, read };
    }
  }
  return columns;
}

function queryGroups(groups, query) {
  const columns = groupColumns(query);
  const resolve = (path) => columns[path];
  const { where = {}, orderBy } = query.groups;
  const { valuesOf, compare } = orderOf(resolve, orderBy);
  const kept = groups.filter(whereTest(resolve, where)).map((group) => [valuesOf(group), group]);
  return page(
    kept.sort(([a], [b]) => compare(a, b)),
    query.groups,
  ).map(([, group]) => group);
}

/** Gives a function from an entry's row to the rows of those items that are not ruled out. */
function unnesting(scope, itemTests) {
  if (!scope.listPath) return (row) => [row];
  const list = scope.ofRecord(scope.listPath);
  const { where } = scope.query.unnest;
  const keeps = where === undefined ? () => true : fieldTest(itemOf(list.field), where);
  const test = all(itemTests);
  return (row) =>
    (settled(list.read(row)) ?? []).filter(keeps).flatMap((item) => {
      const { entry } = row;
      const { overflowed } = entry;
      const matches = test({ entry, item });
      if (matches === false) entry.overflowed = overflowed;
      return matches === false ? [] : { entry, item, inDoubt: matches === OVERFLOW };
    });
}

function totalsOf(query, rows, columns) {
  const valuesAt = (path) => rows.map(({ values }) => values[path]).filter((it) => it !== null);
  const totals = { count: rows.length };
  for (const [name, measure] of Object.entries({ ...MEASURES, countDistinct })) {
    if (!query[name]) continue;
    totals[name] = objectOf(query[name], (path) => {
      const { field } = columns[path];
      const value = measure(field, valuesAt(path));
      return name === 'min' || name === 'max' ? shown(field, value) : value;
    });
  }
  if (query.percentile) {
    totals.percentile = objectOf(Object.keys(query.percentile), (path) => {
      const sorted = valuesAt(path).sort(compareValues);
      return query.percentile[path].map((percent) => percentileOf(sorted, percent));
    });
  }
  return totals;
}

function groupsOf(query, rows, columns) {
  const { groupBy } = query;
  const groups = new Map();
  for (const row of rows) {
    const values = groupBy.map((path) => (row.values[path] === 0 ? 0 : row.values[path]));
    const identity = values.map((value) => `${typeof value} ${identityOf(value)}`).join('\n');
    if (!groups.has(identity)) groups.set(identity, { values, members: [] });
    groups.get(identity).members.push(row);
  }
  return [...groups.values()]
    .sort((a, b) => compareLists(a.values, b.values))
    .map(({ values, members }) => ({
      group: objectOf(groupBy, (path, i) => shown(columns[path].field, values[i])),
      ...totalsOf(query, members, columns),
    }));
}

export function aggregateAnswer(data, query, afterKey) {
  const scope = new Scope(query, data);
  const [entryTests, itemTests] = [[], []];
  for (const where of conjuncts(query.where ?? {})) {
    const [test, perItem] = scope.noting(() => whereTest(scope.ofRecord, where));
    (perItem ? itemTests : entryTests).push(test);
  }
  const isAhead = ({ entry: { key } }) =>
    afterKey === undefined || (query.reverse ? key < afterKey : key > afterKey);
  const matches = scan(data, query, all(entryTests)).filter(isAhead);
  const paths = ['groupBy', 'countDistinct', ...Object.keys(MEASURES)]
    .flatMap((name) => query[name] ?? [])
    .concat(Object.keys(query.percentile ?? {}));
  const columns = objectOf(paths, (path) => scope.ofItem(path));
  const rowsOf = unnesting(scope, itemTests);
  for (const match of matches) {
    match.rows = rowsOf(match);
    for (const row of match.rows) row.values = mapValues(columns, ({ read }) => settled(read(row)));
  }
  const mayThrow = overflowedKeys(matches);
  const rows = page(matches, query).flatMap((match) => match.rows);
  const overflows = (row) => row.inDoubt || Object.values(row.values).includes(OVERFLOW);
  if (doubtsPage(matches, query) || rows.some(overflows)) return { mayThrow, mustThrow: true };
  if (!query.groupBy) return { mayThrow, result: totalsOf(query, rows, columns) };
  const groups = groupsOf(query, rows, columns);
  return { mayThrow, result: query.groups ? queryGroups(groups, query) : groups };
}
