// A value as a file has it, before a schema gives it a type.
import { Instant } from '../../instant.js';
import { quote } from '../../output.js';

/** A number in JSON's spelling that a double would not give back, such as 1.10 or 9007199254740993. */
export class Digits {
  constructor(readonly text: string) {}
}

/** The members of a struct in Parquet or Arrow, whose names come from the file's schema. */
export class StructDatum extends Map<string, Datum> {
  /** @param wrappers How many structs, from this one inwards, have only the member `value`. */
  constructor(readonly wrappers: number) {
    super();
  }
}

/** A Map is an object, whose members keep the file's order, or a map with its keys as text. */
export type Datum =
  | null
  | boolean
  | number
  | bigint
  | Digits
  | string
  | Uint8Array
  | Instant
  | Datum[]
  | Map<string, Datum>;

/** @param text In JSON's spelling. */
export function numberOf(text: string): number | Digits {
  const number = Number(text);
  const isSame = Math.abs(number) <= Number.MAX_SAFE_INTEGER && String(number) === text;
  return isSame ? number : new Digits(text);
}

const significantDigits = (text: string): string =>
  BigInt(text.replace(/e.*|[-+.]/gi, '')).toString();

/** Whether the nearest double has all the digits of this number. */
export function fitsDouble(text: string): boolean {
  if (text.length <= 15 && !/e/i.test(text)) return true;
  const number = Number(text);
  if (text.length > 100 || !Number.isFinite(number)) return false;
  const trimmed = (each: string): string => significantDigits(each).replace(/(?<=.)0+$/, '');
  const digits = trimmed(text);
  return trimmed(number.toPrecision(digits.length)) === digits;
}

/** In JSON's spelling. What that lacks is spelled as in ProtoJSON. */
export function jsonTextOf(datum: Datum): string {
  if (datum instanceof Digits) return datum.text;
  if (typeof datum === 'bigint') return datum.toString();
  if (typeof datum === 'number' && !Number.isFinite(datum)) return `"${datum}"`;
  if (Object.is(datum, -0)) return '-0';
  if (datum instanceof Instant) return `"${datum.toString()}"`;
  if (datum instanceof Uint8Array) return `"${Buffer.from(datum).toString('base64')}"`;
  if (Array.isArray(datum)) return `[${datum.map(jsonTextOf).join()}]`;
  if (!(datum instanceof Map)) return JSON.stringify(datum);
  const members = Array.from(
    datum,
    ([name, value]) => `${JSON.stringify(name)}:${jsonTextOf(value)}`,
  );
  return `{${members.join()}}`;
}

/** Within a message. */
export function shown(datum: Datum): string {
  if (typeof datum === 'string') return quote(datum);
  const text = jsonTextOf(datum);
  return text.length > 60 ? `${text.slice(0, 60)}…` : text;
}
