// Which field each column of a table holds.
import { quote } from '../../output.js';
import {
  fieldNamed,
  isPlainMessage,
  noSuchField,
  type Path,
  protoPath,
} from '../../schema/paths.js';
import type { Schema } from '../../schema/schema.js';
import type { DescMessage } from '../../../vendor/descriptors.js';
import { InputFault } from '../input/fault.js';
import { jsonNameFor } from '../values/names.js';
import { tryJson } from '../values/parse-json.js';

/** No header names a field further down, and types can be recursive. */
const MAX_DEPTH = 8;

/** How many columns an error lists. */
const MAX_NAMED = 8;

export interface Column {
  readonly index: number;
  /** For errors. */
  readonly name: string;
  readonly path: Path;
}

/** A name without what people vary: case, accents, spaces and punctuation. */
export const loosely = (name: string): string =>
  name
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

function loosePaths(type: DescMessage, name: string, depth: number): Path[] {
  return type.fields.flatMap((field): Path[] => {
    const start = [field.name, field.jsonName].map(loosely).find((each) => name.startsWith(each));
    if (start === name) return [[field]];
    if (
      !start ||
      field.fieldKind !== 'message' ||
      !isPlainMessage(field.message) ||
      depth === MAX_DEPTH
    )
      return [];
    return loosePaths(field.message, name.slice(start.length), depth + 1).map((rest) => [
      field,
      ...rest,
    ]);
  });
}

function exactPath(type: DescMessage, [name, ...rest]: readonly string[]): Path | undefined {
  const field = fieldNamed(type, name);
  if (!field || rest.length === 0) return field && [field];
  const inner =
    field.fieldKind === 'message' &&
    isPlainMessage(field.message) &&
    exactPath(field.message, rest);
  return inner ? [field, ...inner] : undefined;
}

/** The fields that a heading may stand for. */
export function pathsFor(type: DescMessage, heading: string): Path[] {
  const whole = [heading, heading.trim()].map((name) => fieldNamed(type, jsonNameFor(name)));
  const field = whole[0] ?? whole[1];
  if (field) return [[field]];
  const exact = heading.length < 1000 && exactPath(type, heading.trim().split('.'));
  return exact ? [exact] : loosePaths(type, loosely(heading), 0);
}

export const columnName = (index: number, heading = ''): string =>
  `${index + 1}${heading.trim() && ` (${heading.trim().slice(0, 60)})`}`;

/** The names that inference gives: `column_3` where there is no heading, and `a_2` for a second `a`. */
export function distinctHeadings(headings: readonly string[]): string[] {
  const written = new Set(headings.map((heading) => heading.trim()));
  const counts = new Map<string, number>();
  return headings.map((heading, i) => {
    const base = heading.trim() || `column_${i + 1}`;
    for (let count = (counts.get(base) ?? 0) + 1; ; count++) {
      const name = count > 1 ? `${base}_${count}` : base;
      counts.set(base, count);
      if (name === heading.trim() || !written.has(name)) return name;
    }
  });
}

/** Refuses two columns for one field, or for a field and a part of it. */
export function checkApart(columns: readonly Column[], line: number): void {
  const [wholes, owners] = [new Set<string>(), new Set<string>()];
  for (const { path, name } of columns) {
    const starts = path.map((_, i) => protoPath(path.slice(0, i + 1)));
    const whole = protoPath(path);
    if (owners.has(whole) || starts.some((start) => wholes.has(start)))
      throw new InputFault(`Another column holds ${whole} too. Rename or remove one.`, line, name);
    wholes.add(whole);
    for (const start of starts) owners.add(start);
  }
}

export interface Header {
  /** Those that hold a field. */
  readonly columns: readonly Column[];
  /** The index of a column that holds the key beside the fields, as in the output of `query`. */
  readonly key: number | undefined;
}

/** `query` puts it first, and names it `_key` if a field has the name `key`. */
function keyIndexOf(type: DescMessage, [first, ...rest]: readonly string[]): 0 | undefined {
  if (!/^_?key$/.test(first) || fieldNamed(type, first)) return undefined;
  // A field such as Key takes the column, unless it has one of its own.
  const loose = pathsFor(type, first).at(0)?.[0];
  return !loose || rest.some((other) => fieldNamed(type, other) === loose) ? 0 : undefined;
}

export function readHeader(
  { type, keyFields }: Schema,
  headings: readonly string[],
  line: number,
  skipsUnknown: boolean,
): Header {
  const distinct = distinctHeadings(headings);
  const key = skipsUnknown && keyFields ? undefined : keyIndexOf(type, headings);
  const hasExact = (name: string): boolean => fieldNamed(type, name) !== undefined;
  const columns = headings.flatMap((heading, index): Column | [] => {
    const name = columnName(index, heading);
    if (index === key) return [];
    const isRenamed = distinct[index] !== heading.trim() && hasExact(distinct[index]);
    if (heading.trim() === '' && !isRenamed) return [];
    const paths = pathsFor(type, isRenamed ? distinct[index] : heading);
    if (paths.length === 1) return { index, name, path: paths[0] };
    if (paths.length === 0 && skipsUnknown) return [];
    throw new InputFault(
      paths.length === 0
        ? `${noSuchField(type, heading.slice(0, 60))} To leave the column out, pass --skip-unknown; if there is no header, --columns.`
        : `${quote(heading)} could be ${paths.map(protoPath).join(' or ')}. Rename the column.`,
      line,
      name,
    );
  });
  checkApart(columns, line);
  return { columns, key };
}

export function keyColumnsOf(
  keys: readonly Path[],
  columns: readonly Column[],
  line: number,
): Column[] {
  return keys.map((key) => {
    const column = columns.find(({ path }) =>
      `${protoPath(key)}.`.startsWith(`${protoPath(path)}.`),
    );
    if (column) return column;
    const found = columns.slice(0, MAX_NAMED).map(({ path }) => quote(protoPath(path)));
    if (columns.length > MAX_NAMED) found.push('…');
    throw new InputFault(
      `No column holds ${protoPath(key)}, which is the key. If there is no header, pass --columns. This line was read as the header, with ${found.join(', ') || 'no known column'}.`,
      line,
    );
  });
}

/** A tuple's cell is JSON. Where the format is known, the text is enough. */
export function keyInCell(cell: string, { keyFormat }: Schema): unknown {
  return !keyFormat && cell.startsWith('[') && tryJson(cell) ? JSON.parse(cell) : cell;
}
