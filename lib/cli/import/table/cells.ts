// From the text of a cell to the ProtoJSON of its field.
import { kindOf, scalarOf, TIMESTAMP } from '../../schema/paths.js';
import type { DescEnum, DescField, JsonValue } from '../../../vendor/descriptors.js';
import type { Dates } from './dates.js';
import { quote } from '../input/fault.js';
import { exactValue, withDigits } from '../json/messages.js';
import type { Numbers } from './numbers.js';

const TRUE = /^(true|t|yes|y|on|1|x|wahr|ja|vrai|oui|verdadero|s[ií])$/i;
const FALSE = /^(false|f|no|n|off|0|falsch|nein|faux|non|falso)$/i;
/** What programs write for no value. In a text field it is text. */
export const NOTHING = /^(|null|none|na|#?n\/a|\\N|-)$/i;

/** A name without what people vary: case, accents, spaces and punctuation. */
export const loosely = (name: string): string =>
  name
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

export interface Habits {
  readonly numbers: Numbers;
  readonly dates: Dates;
}

export interface CellReader {
  /** Undefined if the field is not set. */
  read(cell: string): JsonValue | undefined;
  /** Notes how a cell is spelled, before any is read. */
  learn?(cell: string): void;
}

/** Unlike `loosely`, it tells A+ from A. */
const asWords = (name: string): string => name.toLowerCase().replace(/(?<=\w)[ _-](?=\w)/g, '');

function enumReader({ values, typeName }: DescEnum): (cell: string) => JsonValue | undefined {
  return (cell) => {
    if (/^-?\d+$/.test(cell)) return Number(cell);
    const exact = values.filter(({ name }) => name === cell);
    const fitting =
      exact.length > 0
        ? exact
        : values.filter(({ name, localName }) =>
            [name, localName].some((each) => asWords(each) === asWords(cell)),
          );
    if (fitting.length === 1) return fitting[0].name;
    if (NOTHING.test(cell)) return undefined;
    throw new Error(
      `${quote(cell)} is not one value of ${typeName}, which has ${values
        .slice(0, 20)
        .map(({ name }) => name)
        .join(', ')}.`,
    );
  };
}

function readBoolean(cell: string): boolean {
  if (TRUE.test(cell) || FALSE.test(cell)) return TRUE.test(cell);
  throw new Error(`${quote(cell)} is neither true nor false.`);
}

function readJson(field: DescField, cell: string): JsonValue {
  let value;
  try {
    value = JSON.parse(cell) as JsonValue;
  } catch {
    throw new Error(
      `${quote(cell)} is not JSON, such as ${field.fieldKind === 'list' ? '["a", "b"]' : '{"a": 1}'}.`,
    );
  }
  const digits = withDigits(cell);
  return digits === undefined ? value : exactValue(field, value, digits);
}

function valueReader(field: DescField, { numbers, dates }: Habits): CellReader {
  const kind = kindOf(scalarOf(field));
  const typeName = field.message?.typeName;
  if (typeName === TIMESTAMP)
    return { read: (cell) => dates.read(cell), learn: (cell) => dates.learn(cell) };
  if (kind === 'bool') return { read: readBoolean };
  if (
    kind === 'bytes' ||
    typeName === 'google.protobuf.Duration' ||
    typeName === 'google.protobuf.FieldMask'
  )
    return { read: (cell) => cell };
  if (kind === undefined) return { read: (cell) => readJson(field, cell) };
  return {
    read: (cell) => numbers.read(cell, kind !== 'real'),
    learn: (cell) => numbers.learn(cell),
  };
}

export function cellReader(field: DescField, habits: Habits): CellReader {
  const isMany = field.fieldKind === 'list' || field.fieldKind === 'map';
  const kind = isMany ? undefined : kindOf(scalarOf(field));
  if (kind === 'string') return { read: (cell) => (cell === '' ? undefined : cell) };
  if (field.fieldKind === 'enum') {
    const read = enumReader(field.enum);
    return { read: (cell) => read(cell.trim()) };
  }
  const reader = isMany
    ? { read: (cell: string) => readJson(field, cell) }
    : valueReader(field, habits);
  const isEmpty = (cell: string): boolean => (kind === 'bytes' ? cell === '' : NOTHING.test(cell));
  return {
    read: (cell) => (isEmpty(cell.trim()) ? undefined : reader.read(cell.trim())),
    learn: (cell) => reader.learn?.(cell.trim()),
  };
}
