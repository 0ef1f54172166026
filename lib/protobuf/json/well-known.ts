// The well-known types that JSON has as a string.
import type { Text } from '../../views/text.js';
import { viewClassOf } from '../views/view-class.js';
import type { WireRecord } from '../wire/record.js';
import { unfit } from './text.js';

/** What the getter of the field with this number gives. */
export function fieldOf(record: WireRecord, number: number): unknown {
  const { schema } = record.index;
  return viewClassOf(schema).readers[schema.fields.findIndex((field) => field.number === number)](
    record,
  );
}

/** With 0, 3, 6 or 9 digits. */
function fractionOf(nanos: number): string {
  return `.${String(nanos).padStart(9, '0')}`.replace(/(?:\.0{9}|0{6}|0{3})$/, '');
}

function timestamp(record: WireRecord): string {
  const [seconds, nanos] = [Number(fieldOf(record, 1)), fieldOf(record, 2) as number];
  if (seconds < -62_135_596_800 || seconds > 253_402_300_799 || nanos < 0 || nanos > 999_999_999) {
    throw unfit(record, 'it is no time in the years 1 to 9999');
  }
  return `${new Date(seconds * 1000).toISOString().slice(0, 19)}${fractionOf(nanos)}Z`;
}

function duration(record: WireRecord): string {
  const [seconds, nanos] = [Number(fieldOf(record, 1)), fieldOf(record, 2) as number];
  if (Math.abs(seconds) > 315_576_000_000 || Math.abs(nanos) > 999_999_999 || seconds * nanos < 0) {
    throw unfit(record, 'it is past 10,000 years, or its parts do not fit together');
  }
  return `${seconds + nanos < 0 ? '-' : ''}${Math.abs(seconds)}${fractionOf(Math.abs(nanos))}s`;
}

function fieldMask(record: WireRecord): string {
  const paths = Array.from(fieldOf(record, 1) as Iterable<Text>, String);
  if (paths.some((path) => /[A-Z]|_(?![a-z])/.test(path)))
    throw unfit(record, 'a path would not come back from camel case');
  return paths.join().replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
}

export const AS_STRING: ReadonlyMap<string, (record: WireRecord) => string> = new Map([
  ['google.protobuf.Timestamp', timestamp],
  ['google.protobuf.Duration', duration],
  ['google.protobuf.FieldMask', fieldMask],
]);
