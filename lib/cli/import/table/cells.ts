// From the text of a cell to a datum of its field's type.
import { quote } from '../../output.js';
import { isPlainMessage, kindOf, scalarOf, TIMESTAMP } from '../../schema/paths.js';
import type { DescEnum, DescField } from '../../../vendor/descriptors.js';
import { type Datum, Digits } from '../values/datum.js';
import { tryJson } from '../values/parse-json.js';
import { noSuchValue } from '../values/scalars.js';
import { type ColumnHabits, splitItems } from './habits.js';
import { notANumberOrInfinity, type Numbers } from './numbers.js';

const TRUE = /^(true|t|yes|y|on|1|x|wahr|ja|vrai|oui|verdadero|s[ií])$/i;
const FALSE = /^(false|f|no|n|off|0|falsch|nein|faux|non|falso)$/i;
/** What programs write for no value. In a text field it is text. */
export const NOTHING = /^(|null|none|na|#?n\/a|\\N|-)$/i;

export interface CellReader {
  /** Undefined if the field is not set. */
  read(cell: string): Datum | undefined;
  /** Notes how a cell is spelled, before any is read. */
  learn?(cell: string): unknown;
}

/** Unlike `loosely`, it tells A+ from A. */
const asWords = (name: string): string => name.toLowerCase().replace(/(?<=\w)[ _-](?=\w)/g, '');

function enumReader(type: DescEnum): CellReader {
  const exact = new Set(type.values.map(({ name }) => name));
  const fitting = new Map<string, string[]>();
  for (const { name, localName } of type.values)
    for (const words of new Set([name, localName].map(asWords)))
      fitting.set(words, [...(fitting.get(words) ?? []), name]);
  return {
    read(padded) {
      const cell = padded.trim();
      if (exact.has(cell) || /^-?\d+$/.test(cell)) return cell;
      const names = fitting.get(asWords(cell));
      if (names?.length === 1) return names[0];
      if (NOTHING.test(cell)) return undefined;
      throw noSuchValue(type, cell);
    },
  };
}

export function readBoolean(cell: string): boolean {
  if (TRUE.test(cell) || FALSE.test(cell)) return TRUE.test(cell);
  throw new Error(`${quote(cell)} is neither true nor false.`);
}

function readJson(cell: string, example: string): Datum {
  const datum = tryJson(cell);
  if (datum === undefined) throw new Error(`${quote(cell)} is not JSON, such as ${example}.`);
  return datum;
}

function readInteger(numbers: Numbers, cell: string): Datum {
  if (/^-?\d{1,15}$/.test(cell)) return Number(cell);
  const text = numbers.spell(cell, true);
  if (/^-?\d+(\.0*)?$/.test(text)) return new Digits(text.split('.')[0]);
  if (/e/i.test(text))
    throw new Error(`${quote(cell)} may have lost digits. Save the column as whole numbers.`);
  const [, mark] = /([.,])\d{3}$/.exec(cell) ?? [];
  throw new Error(
    `${quote(cell)} is not a whole number${mark ? `. If that groups thousands, pass ${numbers.advice(mark === '.' ? ',' : '.')}` : ''}.`,
  );
}

function readReal(numbers: Numbers, cell: string): Datum {
  const special = notANumberOrInfinity(cell);
  const number = Number(special ?? numbers.spell(cell, false));
  if (special ?? Number.isFinite(number)) return number;
  throw new Error(`${quote(cell)} is too large.`);
}

/** For a cell that has been trimmed, and is not empty. */
function bareReader(field: DescField, { numbers, dates }: ColumnHabits): CellReader {
  const kind = kindOf(scalarOf(field));
  const typeName = field.message?.typeName;
  if (typeName === TIMESTAMP)
    return { read: (cell) => dates.read(cell), learn: (cell) => dates.learn(cell) };
  if (kind === 'bool') return { read: readBoolean };
  if (typeName === 'google.protobuf.Duration' || typeName === 'google.protobuf.FieldMask')
    return { read: (cell) => cell };
  if (kind === undefined) return { read: (cell) => readJson(cell, '{"a": 1}') };
  const read = kind === 'real' ? readReal : readInteger;
  return { read: (cell) => read(numbers, cell), learn: (cell) => numbers.learn(cell) };
}

function trimming(reader: CellReader): CellReader {
  return {
    read(cell) {
      const bare = cell.trim();
      return NOTHING.test(bare) ? undefined : reader.read(bare);
    },
    learn: (cell) => reader.learn?.(cell.trim()),
  };
}

/** For a single field, or one item of a list. */
function singleReader(field: DescField, habits: ColumnHabits): CellReader {
  const kind = kindOf(scalarOf(field));
  if (kind === 'string') return { read: (cell) => (cell === '' ? undefined : cell) };
  if (kind === 'bytes') return { read: (cell) => cell.trim() || undefined };
  return field.enum ? enumReader(field.enum) : trimming(bareReader(field, habits));
}

function listReader(item: CellReader, separator: string): CellReader {
  return {
    read(cell) {
      const items = splitItems(cell, separator).map((each) => item.read(each));
      // Only text can be an empty item. Any other field refuses it.
      return items.length === 1 && items[0] === undefined
        ? undefined
        : items.map((each) => each ?? '');
    },
    learn: (cell) => splitItems(cell, separator).forEach((each) => item.learn?.(each)),
  };
}

export function cellReader(field: DescField, habits: ColumnHabits): CellReader {
  if (field.fieldKind === 'map') return trimming({ read: (cell) => readJson(cell, '{"a": 1}') });
  if (field.fieldKind !== 'list') return singleReader(field, habits);
  if (habits.separator !== undefined && !isPlainMessage(field.message))
    return listReader(singleReader(field, habits), habits.separator);
  return trimming({ read: (cell) => readJson(cell, '["a", "b"]. See --list-separator') });
}
