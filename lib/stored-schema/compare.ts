// Whether records that were written under one outline read alike under another.
import { isWrapper } from '../schema/schema.js';
import type { FieldOutline, MessageOutline, Outline } from './outline.js';
import { jsonNameOf } from './to-descriptors.js';

export interface Difference {
  /** The path from the record, in the names of the .proto file. */
  readonly field?: string;
  /** A clause, such as "price was uint32, and is now double". */
  readonly reason: string;
}

/** The other types that give each value of a type from the same bytes. */
const WIDER: Readonly<Record<string, readonly string[] | undefined>> = {
  int32: ['int64', 'enum'],
  enum: ['int32', 'int64'],
  uint32: ['uint64', 'int64'],
  sint32: ['sint64'],
  string: ['bytes'],
};

const change = (was: string, is: string): string => `was ${was}, and is now ${is}`;

function declared({ many, type }: FieldOutline): string {
  return many === 'map' ? 'a map' : many ? `repeated ${type}` : type;
}

/** A list would lose items as a single value, or those with equal keys as a map. */
const fitsCount = (was: FieldOutline, is: FieldOutline): boolean =>
  was.many === is.many || is.many === 'list';

function enumFault(was: FieldOutline, is: FieldOutline): string | undefined {
  const numbers = new Map(is.values);
  const moved = was.values?.find(([name, number]) => (numbers.get(name) ?? number) !== number);
  if (moved) return `had ${moved[0]} as ${moved[1]}, which is now ${numbers.get(moved[0])}`;
  if (!is.closed) return undefined;
  if (!was.closed) return 'could hold any number, and is now a closed enum';
  const known = new Set(numbers.values());
  const lost = was.values?.find(([, number]) => !known.has(number));
  return lost && `could hold ${lost[0]}, which its closed enum now lacks`;
}

/** A default is not stored, so what stands in for it must stay. */
function defaultFault(was: FieldOutline, is: FieldOutline): string | undefined {
  // No text is as good as no item. A number's zero is a value, which a list would lose.
  if (was.default === is.default || (is.many && was.default === '')) return undefined;
  const shown = ({ many, type, default: value }: FieldOutline): string => {
    if (value === undefined) return many ? 'an empty list' : 'undefined';
    return type === 'string' || type === 'bytes'
      ? JSON.stringify(Buffer.from(value, 'latin1').toString())
      : value;
  };
  if (is.many && was.default === undefined) return undefined;
  return `read as ${shown(was)} where a record lacks it, and now reads as ${shown(is)}`;
}

function fieldFault(was: FieldOutline, is: FieldOutline): string | undefined {
  const fitsType = was.type === is.type || WIDER[was.type]?.includes(is.type);
  if (!fitsType || !fitsCount(was, is)) return change(declared(was), declared(is));
  return enumFault(was, is) ?? defaultFault(was, is);
}

/** Of two members of a oneof, only the last is read. */
function oneofFault(was: FieldOutline, is: FieldOutline, old: MessageOutline): string | undefined {
  const rival = old.fields.find(
    ({ number, excludes }) =>
      is.excludes?.includes(number) &&
      !was.excludes?.includes(number) &&
      !excludes?.includes(was.number),
  );
  return rival && `is now in a oneof with ${rival.name}, and a record may have both`;
}

/** Going by numbers alone, two fields of one type could swap their values. */
function numberFault(is: FieldOutline, old: MessageOutline): string | undefined {
  const namesakes = old.fields.filter(
    ({ name, removed }) => !removed && jsonNameOf(name) === jsonNameOf(is.name),
  );
  if (namesakes.length === 0 || namesakes.some(({ number }) => number === is.number))
    return undefined;
  return change(`number ${namesakes[0].number}`, `number ${is.number}`);
}

/** A Timestamp and a Duration have the same fields. Wrappers differ only by theirs. */
function meaningFault(
  { name: was }: MessageOutline,
  { name: is }: MessageOutline,
): string | undefined {
  const areStandard = [was, is].every((name) => name.startsWith('google.protobuf.'));
  return areStandard && was !== is && !(isWrapper(was) && isWrapper(is))
    ? change(was, is)
    : undefined;
}

/** The difference that is nearest to the record, if there is any. */
export function firstDifference(old: Outline, next: Outline): Difference | undefined {
  // A Map's loop visits what is added meanwhile. Each pair comes once, so recursive types end.
  const pairs = new Map([['0 0', { before: old[0], after: next[0], path: '' }]]);
  for (const { before, after, path } of pairs.values()) {
    const meaning = meaningFault(before, after);
    if (meaning) return { field: path || undefined, reason: `${path || 'the type'} ${meaning}` };
    for (const is of after.fields) {
      const field = path === '' ? is.name : `${path}.${is.name}`;
      const was = before.fields.find(({ number }) => number === is.number);
      const fault =
        numberFault(is, before) ?? (was && (fieldFault(was, is) ?? oneofFault(was, is, before)));
      if (fault) {
        const reuse = was?.removed && ` has the number of the removed field ${was.name}, which`;
        return { field, reason: `${field}${reuse ?? ''} ${fault}` };
      }
      if (was?.message === undefined || is.message === undefined) continue;
      const key = `${was.message} ${is.message}`;
      if (!pairs.has(key))
        pairs.set(key, { before: old[was.message], after: next[is.message], path: field });
    }
  }
  return undefined;
}
