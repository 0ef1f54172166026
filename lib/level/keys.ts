// Level's keys as LMDB's. LMDB has no empty key, so that one, and any that starts with 0, gets a 0 in front.
import type { Bounds } from '../index.js';

export type Data = string | Buffer;

const MAX_KEY = 511;
const ZERO = Buffer.of(0);

/** A lone surrogate becomes U+FFFD, as in other stores. */
export const wellFormed = (data: Data): Data =>
  typeof data === 'string' ? data.toWellFormed() : data;

export function toStored(key: Data): Data {
  if (typeof key !== 'string')
    return key.length === 0 || key[0] === 0 ? Buffer.concat([ZERO, key]) : key;
  return (key === '' || key.charCodeAt(0) === 0 ? `\0${key}` : key).toWellFormed();
}

export function fromStored(key: Data): Data {
  if (typeof key === 'string') return key.charCodeAt(0) === 0 ? key.slice(1) : key;
  return key[0] === 0 ? key.subarray(1) : key;
}

export function fits(stored: Data): boolean {
  return stored.length * 3 <= MAX_KEY || Buffer.byteLength(stored) <= MAX_KEY;
}

export interface Range {
  readonly gt?: Data;
  readonly gte?: Data;
  readonly lt?: Data;
  readonly lte?: Data;
  readonly reverse?: boolean;
}

/** Keys are compared with all of a bound that is too long to be one. */
export function toBounds({ gt, gte, lt, lte, reverse }: Range): Bounds<Buffer> {
  const bounds: Bounds<Buffer> = { reverse };
  const set = (
    key: Data | undefined,
    name: 'gt' | 'gte' | 'lt' | 'lte',
    ifCut: 'gt' | 'lte',
  ): void => {
    if (key === undefined) return;
    const bytes = Buffer.from(toStored(key));
    bounds[fits(bytes) ? name : ifCut] = bytes.subarray(0, MAX_KEY);
  };
  set(gte ?? gt, gte === undefined ? 'gt' : 'gte', 'gt');
  set(lte ?? lt, lte === undefined ? 'lt' : 'lte', 'lte');
  return bounds;
}

export function isWithin(key: Data, { gt, gte, lt, lte }: Range): boolean {
  const order = (bound: Data): number => Buffer.from(key).compare(Buffer.from(bound));
  const above = gte !== undefined ? order(gte) >= 0 : gt === undefined || order(gt) > 0;
  return above && (lte !== undefined ? order(lte) <= 0 : lt === undefined || order(lt) < 0);
}
