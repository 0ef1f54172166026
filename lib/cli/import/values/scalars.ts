// From a datum to a scalar field's value. What would read back as another value is refused.
import { isUtf8 } from 'node:buffer';
import { Instant } from '../../instant.js';
import { kindOf } from '../../schema/paths.js';
import { type DescEnum, ScalarType } from '../../../vendor/descriptors.js';
import { type Datum, Digits, fitsDouble, jsonTextOf, shown } from './datum.js';

/** Gives the value as the Protobuf codec takes it. */
export type Convert = (datum: Datum) => unknown;

export const misfit = (datum: Datum, fault: string): Error =>
  new Error(`${shown(datum)} ${fault}.`);

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** The spelling of a number that is not yet one of JS. */
function spellingOf(datum: Datum): string | undefined {
  if (datum instanceof Digits) return datum.text;
  return typeof datum === 'string' && NUMBER.test(datum.trim()) ? datum.trim() : undefined;
}

function wholeNumberOf(datum: Datum): number | bigint {
  if (typeof datum === 'bigint') return datum;
  const text = spellingOf(datum);
  // Reading millions of digits would take minutes.
  if (text !== undefined && /^[+-]?\d{1,100}$/.test(text)) return BigInt(text);
  const number = text === undefined ? datum : Number(text);
  if (!Number.isInteger(number)) throw misfit(datum, 'is not a whole number');
  if (Number.isSafeInteger(number) && (text === undefined || fitsDouble(text)))
    return number as number;
  throw misfit(datum, 'may have lost digits. Write it as a whole number');
}

function integerConverter(scalar: ScalarType): Convert {
  const name = ScalarType[scalar].toLowerCase();
  const bits = kindOf(scalar) === 'long' ? 64 : 32;
  const [least, beyond] = /^[uf]/.test(name)
    ? [0, 2 ** bits]
    : [-(2 ** (bits - 1)), 2 ** (bits - 1)];
  return (datum) => {
    const whole = Number.isSafeInteger(datum) ? (datum as number) : wholeNumberOf(datum);
    // Numbers encode much faster than bigints. Adding 0 turns -0 into 0.
    const number = Number(whole) + 0;
    const value = Number.isSafeInteger(number) ? number : whole;
    if (value >= least && value < beyond) return value;
    throw misfit(datum, `is out of range for ${name}`);
  };
}

function realConverter(scalar: ScalarType): Convert {
  const round = scalar === ScalarType.FLOAT ? Math.fround : Number;
  return (datum) => {
    if (typeof datum === 'number' && !Number.isFinite(datum)) return datum;
    if (datum === 'NaN' || datum === 'Infinity' || datum === '-Infinity') return Number(datum);
    const isNumber = typeof datum === 'number' || typeof datum === 'bigint';
    const number = Number(isNumber ? datum : spellingOf(datum));
    if (Number.isNaN(number)) throw misfit(datum, 'is not a number');
    if (Number.isFinite(round(number))) return number;
    throw misfit(datum, `is out of range for ${ScalarType[scalar].toLowerCase()}`);
  };
}

/** A number or a bool becomes its spelling, since a column of those and text is text. */
function toText(datum: Datum): string {
  if (typeof datum === 'string') return datum;
  if (datum instanceof Instant || (typeof datum === 'number' && !Number.isFinite(datum)))
    return datum.toString();
  if (datum instanceof Uint8Array && isUtf8(datum)) return Buffer.from(datum).toString();
  if (typeof datum !== 'object' || datum instanceof Digits) return jsonTextOf(datum);
  throw misfit(datum, 'is not text');
}

function toBytes(datum: Datum): Uint8Array {
  if (datum instanceof Uint8Array) return datum;
  const isBase64 =
    typeof datum === 'string' &&
    /^[\w+/-]*={0,2}$/.test(datum) &&
    datum.replace(/=+$/, '').length % 4 !== 1;
  if (isBase64) return Buffer.from(datum, 'base64');
  throw misfit(datum, 'is not base64');
}

function toBool(datum: Datum): boolean {
  if (typeof datum === 'boolean') return datum;
  throw misfit(datum, 'is neither true nor false');
}

export function scalarConverter(scalar: ScalarType): Convert {
  switch (kindOf(scalar)) {
    case 'string':
      return toText;
    case 'bytes':
      return toBytes;
    case 'bool':
      return toBool;
    case 'real':
      return realConverter(scalar);
    default:
      return integerConverter(scalar);
  }
}

export function noSuchValue({ typeName, values }: DescEnum, datum: Datum): Error {
  const names = values.slice(0, 20).map(({ name }) => name);
  return misfit(datum, `is not one value of ${typeName}, which has ${names.join(', ')}`);
}

export function enumConverter(type: DescEnum): Convert {
  const numbers = new Map(type.values.map(({ name, number }) => [name, number]));
  const toNumber = scalarConverter(ScalarType.INT32);
  return (datum) => {
    if (datum === null && type.typeName === 'google.protobuf.NullValue') return 0;
    if (typeof datum !== 'string') return toNumber(datum);
    // A column of an enum's names has the digits of a value that has none.
    const number = numbers.get(datum) ?? (/^-?\d+$/.test(datum) ? toNumber(datum) : undefined);
    if (number === undefined) throw noSuchValue(type, datum);
    return number;
  };
}
