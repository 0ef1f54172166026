// Shows JSON records from their stored text, so that numbers keep their digits.
import type { Bytes, ReadTxn } from '../../index.js';
import type { RawDatabase } from '../command.js';
import { JsonBuilder, JsonSource } from '../json-source.js';
import { storedText } from '../schema/detect.js';
import { isJsonValue, JSON_RECORD, jsonProperty } from '../schema/json-type.js';
import { jsonNames, leafOf, type Path } from '../schema/paths.js';
import { columnsOf, toCell } from './columns.js';
import type { Presenter } from './presenter.js';
import { withFields } from '../schema/row.js';
import type { Steps } from './steps.js';
import type { Cell } from './table.js';

/** Objects are spread over columns down to this many names, as messages are. */
const MAX_NAMES = 3;
/** An object with more names than this, over all records, is a map. It gets one column. */
const MAX_SPREAD = 100;
const MAX_COLUMNS = 2000;

/** The names that the records have at one path. */
class Outline {
  private readonly inner = new Map<string, Outline>();
  private isWhole = false;

  add(source: JsonSource, depth = 0): void {
    if (this.isWhole || (depth > 0 && source.text === 'null')) return;
    this.isWhole = !source.isObject || depth === MAX_NAMES;
    if (this.isWhole) return;
    for (const [name, value] of source.members) {
      const outline = this.inner.get(name) ?? new Outline();
      this.inner.set(name, outline);
      outline.add(value, depth + 1);
    }
    this.isWhole = this.inner.size > (depth > 0 ? MAX_SPREAD : MAX_COLUMNS);
  }

  /** An empty path stands for all of it. */
  get paths(): Path[] {
    if (this.isWhole || this.inner.size === 0) return [[]];
    return [...this.inner].flatMap(([name, { paths }]) =>
      paths.map((rest) => [jsonProperty(name), ...rest]),
    );
  }
}

function cellOf(source: JsonSource | undefined, path: Path): Cell {
  if (!source) return '';
  const field = path.length > 0 ? leafOf(path) : undefined;
  if (/^[{[]/.test(source.text)) return source.text;
  if (source.isNumber && (!field || isJsonValue(field))) return { number: source.text };
  return toCell(JSON.parse(source.text), field);
}

export function jsonPresenter(txn: ReadTxn, raw: RawDatabase, steps: Steps): Presenter {
  /** A key does not tell which of its duplicates the query found. */
  const sourceOf = (key: Bytes, record: unknown): JsonSource =>
    raw.flags.dupSort
      ? new JsonSource(JSON.stringify(record))
      : JsonSource.compacted(storedText(txn.get(raw, key) as Bytes));
  return {
    textOf(key, record, added) {
      const own = sourceOf(key, record);
      if (added.length === 0) return own.text;
      const all = new JsonBuilder();
      if (!own.isObject) all.set(['value'], own.text);
      for (const [name, { text }] of own.members) all.set([name], text);
      for (const [name, value] of added) all.set([name], JSON.stringify(value ?? null));
      return all.text;
    },
    columns(texts) {
      const outline = new Outline();
      for (const text of texts()) outline.add(new JsonSource(text));
      const { paths } = outline;
      if (paths[0].length === 0) return paths;
      const under = (name: string): Path[] => paths.filter(([first]) => first.jsonName === name);
      return [
        ...paths.filter(([first]) => !steps.added.some(({ name }) => name === first.jsonName)),
        ...steps.added.flatMap((field) =>
          field.message === JSON_RECORD
            ? under(field.name)
            : columnsOf(withFields(steps.row, [field])),
        ),
      ];
    },
    has(name) {
      if (steps.added.some((field) => field.name === name)) return true;
      const [first] = txn.values(raw, { limit: 1 });
      return first !== undefined && JsonSource.compacted(storedText(first)).members.has(name);
    },
    pick(text, paths) {
      const [source, picked] = [new JsonSource(text), new JsonBuilder()];
      for (const names of paths.map(jsonNames)) {
        const value = source.at(names);
        if (value) picked.set(names, value.text);
      }
      return picked.text;
    },
    cells(text, paths) {
      const source = new JsonSource(text);
      return paths.map((path) => cellOf(source.at(jsonNames(path)), path));
    },
  };
}
