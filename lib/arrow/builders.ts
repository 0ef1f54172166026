// Tells the addon how to build each array. src/exec/arrow/array_builders.h has the grammar of these
// words, and the same numbers.
import { concat } from '../query/compile/columns.js';
import { type Content, Op, Program } from '../query/program.js';
import type { ArrowField, ArrowType, PlainKind } from './types.js';

export const enum BuilderKind {
  Bool,
  Bits32,
  Bits64,
  Float32,
  Bits128,
  Binary,
  Utf8,
  Struct,
  List,
  Fields,
  Convert,
  Survey,
}

export const enum Conversion {
  BigEndian,
  LittleEndian,
  Utf8,
  Latin1,
  Utf16,
  TupleJson,
  EnumName,
  Timestamp,
  Count,
  JsonSource,
  JsonNullToUnset,
  JsonBoolean,
  JsonInteger,
  JsonReal,
  JsonString,
}

export interface Builder {
  readonly type: ArrowType;
  readonly words: Int32Array;
}

/** A part of a message or of a JSON object. */
export interface Member {
  readonly name: string;
  /** The column of a program that reads it. */
  readonly column: Int32Array;
  readonly builder: Builder;
}

/** Builders that take the same values, and the fields of their arrays. */
export interface Builders {
  readonly fields: readonly ArrowField[];
  readonly words: Int32Array;
}

const KINDS: Readonly<Record<PlainKind, BuilderKind>> = {
  bool: BuilderKind.Bool,
  int32: BuilderKind.Bits32,
  uint32: BuilderKind.Bits32,
  int64: BuilderKind.Bits64,
  uint64: BuilderKind.Bits64,
  float32: BuilderKind.Float32,
  float64: BuilderKind.Bits64,
  decimal128: BuilderKind.Bits128,
  binary: BuilderKind.Binary,
  utf8: BuilderKind.Utf8,
  json: BuilderKind.Utf8,
};

export const plainBuilder = (kind: PlainKind): Builder => ({
  type: { kind },
  words: Int32Array.of(KINDS[kind]),
});

interface ConversionOptions {
  readonly option?: number;
  /** What the addon is to report of a value that does not fit. */
  readonly complaint?: string;
  readonly names?: ReadonlyMap<number, string>;
}

export function conversionWords(
  conversion: Conversion,
  { names, option = names?.size ?? 0, complaint = '' }: ConversionOptions = {},
): Int32Array {
  const out = new Program();
  return out.apart(() => {
    out.putAll([BuilderKind.Convert, conversion, option]);
    out.putRun(Buffer.from(complaint));
    for (const [number, name] of [...(names ?? [])].sort(([a], [b]) => a - b)) {
      out.put(number);
      out.putRun(Buffer.from(name));
    }
  });
}

export const converting = (
  conversion: Conversion,
  { type, words }: Builder,
  options?: ConversionOptions,
): Builder => ({ type, words: concat(conversionWords(conversion, options), words) });

function programWords(content: Content, sections: readonly ArrayLike<number>[]): Int32Array {
  const words = concat([0, content], ...sections);
  words[0] = words.length;
  return words;
}

/** An array for each member of the values. */
export function memberBuilders(content: Content, members: readonly Member[]): Builders {
  const program = programWords(
    content,
    members.flatMap(({ column }) => [[Op.Select], column]),
  );
  return {
    fields: members.map(({ name, builder }) => ({ name, type: builder.type })),
    words: concat([BuilderKind.Fields], program, ...members.map(({ builder }) => builder.words)),
  };
}

export function structBuilder(content: Content, members: readonly Member[]): Builder {
  const { fields, words } = memberBuilders(content, members);
  return { type: { kind: 'struct', fields }, words: concat([BuilderKind.Struct], words) };
}

/** @param list The steps from a value to its items. */
export function listBuilder(
  kind: 'list' | 'map',
  content: Content,
  list: Int32Array,
  item: Builder,
): Builder {
  return {
    type: { kind, fields: [{ name: kind === 'map' ? 'entries' : 'item', type: item.type }] },
    words: concat([BuilderKind.List], programWords(content, [[Op.Unnest], list]), item.words),
  };
}
