// A file of typed columns, and the values that Parquet and Arrow have in common.
import { isUtf8 } from 'node:buffer';
import { Instant } from '../../instant.js';
import { quote } from '../../output.js';
import { kindOf } from '../../schema/paths.js';
import { ScalarType } from '../../../vendor/descriptors.js';
import type { Leaf } from '../infer/shape.js';
import { type Datum, Digits } from '../values/datum.js';
import { WRAPPED } from '../values/names.js';
import { scalarConverter } from '../values/scalars.js';

export type ColumnType =
  /** Undefined where only the values can tell, as for a decimal or JSON. */
  | { readonly leaf: Leaf | undefined }
  | { readonly item: ColumnType }
  | { readonly key: ScalarType; readonly entry: ColumnType }
  | { readonly members: readonly Member[] };

export interface Member {
  readonly name: string;
  readonly type: ColumnType;
}

export interface Batch {
  readonly length: number;
  /** For each column that was asked for, its value in a row of the batch. */
  readonly columns: readonly ((row: number) => Datum)[];
}

export interface ColumnarFile {
  readonly columns: readonly Member[];
  /** @param wanted The indexes of the columns to read. */
  batches(wanted: readonly number[]): AsyncIterable<Batch>;
}

/** How many structs, from this type inwards, have only the member `value`. */
export function wrappersIn(type: ColumnType): number {
  const only = 'members' in type && type.members.length === 1 ? type.members[0] : undefined;
  return only?.name === WRAPPED ? 1 + wrappersIn(only.type) : 0;
}

/** The keys that Protobuf's maps cannot have become text. */
export function mapType(key: ColumnType, entry: ColumnType): ColumnType {
  const scalar = 'leaf' in key && typeof key.leaf === 'number' ? key.leaf : undefined;
  const isKept = scalar !== undefined && /bool|long|integer/.test(kindOf(scalar) ?? '');
  return { key: isKept ? scalar : ScalarType.STRING, entry };
}

const keyText = scalarConverter(ScalarType.STRING);

export function addEntry(map: Map<string, Datum>, key: Datum, value: Datum): void {
  if (key === null) throw new Error('A key of the map is null.');
  const name = keyText(key) as string;
  if (map.has(name)) throw new Error(`The map has the key ${quote(name)} twice.`);
  map.set(name, value);
}

export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

export function textOf(bytes: Uint8Array): string {
  if (isUtf8(bytes)) return asBuffer(bytes).toString();
  throw new Error('The text is not UTF-8.');
}

export const uuidOf = (bytes: Uint8Array): string =>
  asBuffer(bytes)
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

export const dayOf = (days: number): Instant => new Instant(days * 86_400, 0);

/** The integer, with its point moved left by `scale` digits. */
export function decimalOf(unscaled: bigint, scale: number): Digits {
  if (Math.abs(scale) > 1000) throw new Error(`A decimal has the scale ${scale}.`);
  if (scale <= 0) return new Digits((unscaled * 10n ** BigInt(-scale)).toString());
  const digits = (unscaled < 0n ? -unscaled : unscaled).toString().padStart(scale + 1, '0');
  return new Digits(
    `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`,
  );
}

function secondsOf(count: bigint, perSecond: number): string {
  const { text } = decimalOf(count, Math.round(Math.log10(perSecond)));
  return text.includes('.') ? text.replace(/\.?0+$/, '') : text;
}

/** As ProtoJSON spells it. */
export const durationOf = (count: bigint, perSecond: number): string =>
  `${secondsOf(count, perSecond)}s`;

/** Such as 13:45:00.5. Protobuf has no standard type for it. */
export function timeOfDay(count: bigint, perSecond: number): string {
  const [whole, fraction] = secondsOf(count, perSecond).split('.') as [string, string?];
  const seconds = Number(whole);
  if (count < 0n || seconds > 86_400) throw new Error('The time is not within a day.');
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return (
    parts.map((part) => String(part).padStart(2, '0')).join(':') + (fraction ? `.${fraction}` : '')
  );
}

/** As ISO 8601 spells it. A month has no fixed length, so it is no Duration. */
export const intervalOf = (months: number, days: number, nanos: bigint): string =>
  `P${months}M${days}DT${secondsOf(nanos, 1e9)}S`;
