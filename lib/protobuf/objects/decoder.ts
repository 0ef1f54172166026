// Copies a record into an object in one pass, by a function that is compiled for its schema. That
// gives up on whatever is rare or malformed, which to-object.ts then copies or reports.
// test/protobuf/compiled.test.mjs checks that the two agree.
import { cached } from '../../util/cached.js';
import { noteItem, noteProperty } from '../../util/heap-guard.js';
import { scalarType, Wire } from '../../schema/scalars.js';
import { type Fields, type FieldSchema, type MessageSchema, Scalar } from '../../schema/schema.js';
import { setOwn } from '../../util/set-own.js';
import { decodeUtf8, decodeValidUtf8 } from '../../views/encoding/decode.js';
import type { Region } from '../../views/memory/scope.js';
import { copyBytes } from '../../views/memory/spans.js';
import { scalarReader } from '../wire/scalar-readers.js';
import { MAX_DEPTH } from '../wire/wire.js';
import { compile, MAX_COMPILED_FIELDS, quote } from './compile.js';

/** Undefined if it has given up. */
export type Decoder = (
  region: Region,
  at: number,
  end: number,
  depth: number,
) => Fields | undefined;

/** Each sets `next` past the value at `at`, or gives up if that passes `stop`. */
const VARINT = `next = at; do { if (next >= stop || next === at + 10) return; } while (bytes[next++] >= 0x80);`;
const LENGTH = `if (at >= stop) return;
  size = bytes[at++];
  for (let shift = 7; size >> shift !== 0; shift += 7) {
    if (at >= stop || shift === 28) return;
    size = (size ^ (1 << shift)) | (bytes[at++] << shift);
  }
  if ((next = at + size) > stop) return;`;
const fixed = (size: number): string => `if ((next = at + ${size}) > stop) return;`;
const SKIPS: Readonly<Partial<Record<Wire, string>>> = {
  [Wire.Varint]: VARINT,
  [Wire.Fixed32]: fixed(4),
  [Wire.Fixed64]: fixed(8),
  [Wire.Length]: LENGTH,
};

const wireOf = ({ message, scalar }: FieldSchema): Wire =>
  message ? Wire.Length : scalarType(scalar).wire;

/** Source that reads one value into `value`, and moves on. */
function readValue(field: FieldSchema, i: number, owner: MessageSchema): string {
  const { scalar, message, kind, shownAs, closedEnum, checkUtf8 } = field;
  const steps = [SKIPS[wireOf(field)]];
  if (message) {
    const depth = kind === 'map' ? 'depth' : 'depth + 1';
    steps.push(`if ((value = f${i}.decode(region, at, next, ${depth})) === undefined) return;`);
    if (shownAs === 'wrapped') steps.push('value = value.value;');
  } else if (scalar === Scalar.String) {
    steps.push(
      checkUtf8
        ? 'if ((value = decodeValidUtf8(bytes, at, next)) === undefined) return;'
        : 'value = decodeUtf8(bytes, at, next);',
    );
  } else if (scalar === Scalar.Bytes) {
    steps.push('copyBytes(bytes, at, next, (value = library.newBytes(size)), 0);');
  } else {
    steps.push(`value = f${i}(region, at)${shownAs === 'decimal' ? '.toString()' : ''};`);
    if (closedEnum && !owner.isEntry) steps.push(`if (!closed[${i}].has(value)) return;`);
  }
  return `${steps.join('\n')} at = next;`;
}

function caseOf(field: FieldSchema, i: number, owner: MessageSchema): string {
  const tag = field.number * 8 + wireOf(field);
  if (field.group) return `case ${field.number * 8 + Wire.StartGroup}: return;`;
  if (field.shownAs === 'json') return `case ${tag}: return;`;
  const read = readValue(field, i, owner);
  if (field.kind === 'map') {
    return `case ${tag}: ${read} noteProperty(properties++); setOwn((v${i} ??= {}), String(value.key), value.value); continue;`;
  }
  if (field.kind === 'single') {
    const rivals = owner.fields.flatMap((other, j) =>
      (field.oneof !== undefined && other.oneof === field.oneof) || (j === i && field.message)
        ? [`v${j} !== undefined`]
        : [],
    );
    return `case ${tag}: if (${rivals.join(' || ') || false}) return; ${field.message ? 'noteItem(0);' : ''} ${read} v${i} = value; continue;`;
  }
  const add = `${read} noteItem((v${i} ??= []).length); v${i}.push(value);`;
  const packed = `case ${field.number * 8 + Wire.Length}: ${LENGTH} for (stop = next; at < stop; ) { ${add} } stop = end; continue;`;
  return `case ${tag}: ${add} continue; ${wireOf(field) === Wire.Length ? '' : packed}`;
}

/** The source of a value that is the same in every object of a type, or undefined for any other. */
function literalOf(value: unknown): string | undefined {
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object')
    return value === 0 || typeof value !== 'number'
      ? Object.is(value, -0)
        ? '-0'
        : JSON.stringify(value)
      : `Number(${quote(String(value))})`;
  if (Array.isArray(value)) return '[]';
  if (ArrayBuffer.isView(value)) return value.byteLength === 0 ? 'library.newBytes(0)' : undefined;
  return 'case' in (value as object) ? '{ case: undefined }' : '{}';
}

/** A map's entry always has both its fields. */
function entrySource({ fields }: MessageSchema): string {
  const [key, value] = fields.map(({ message, scalar, defaultValue, shownAs }) => {
    if (message) return undefined;
    const zero = defaultValue ?? scalarType(scalar).zero;
    return literalOf(shownAs === 'decimal' ? String(zero) : zero);
  });
  return `${value ? '' : 'if (v1 === undefined) return;'} return { key: v0 ?? ${key}, value: v1 ?? ${value} };`;
}

function objectSource(schema: MessageSchema): string {
  const blank = schema.create?.() ?? {};
  const literals = Object.entries(blank).map(([name, value]) => [name, literalOf(value)] as const);
  const isLiteral =
    Object.getPrototypeOf(blank) === Object.prototype && literals.every(([, literal]) => literal);
  const indexes = new Map(schema.fields.map((field, i) => [field.name, i]));
  const inLiteral = (name: string): boolean => isLiteral && Object.hasOwn(blank, name);
  const members = literals.map(
    ([name, literal]) =>
      `${quote(name)}: ${indexes.has(name) ? `v${indexes.get(name)} ?? ` : ''}${literal}`,
  );
  const steps = schema.fields.map(({ name, oneof, implicit, scalar, shownAs }, i) => {
    if (oneof !== undefined && schema.library.hasCases) {
      return `if (v${i} !== undefined) object[${quote(oneof)}] = { case: ${quote(name)}, value: v${i} };`;
    }
    if (inLiteral(name)) return '';
    const isRun = scalar === Scalar.String || scalar === Scalar.Bytes;
    const nonZero = !implicit
      ? true
      : isRun
        ? `v${i}.length > 0`
        : `!Object.is(v${i}, ${literalOf(shownAs ? '0' : scalarType(scalar).zero)})`;
    return `if (v${i} !== undefined && ${nonZero}) object[${quote(name)}] = v${i};`;
  });
  return `const object = ${isLiteral ? `{ ${members.join()} }` : 'schema.create()'}; ${steps.join('\n')} return object;`;
}

function compileDecoder(schema: MessageSchema): Decoder | undefined {
  const { fields, library } = schema;
  if (
    fields.length > 4 * MAX_COMPILED_FIELDS ||
    fields.some(({ name, oneof }) => [name, oneof].includes('__proto__'))
  )
    return undefined;
  const skips = Object.entries(SKIPS).map(
    ([wire, skip]) => `case ${wire}: ${skip} at = next; continue;`,
  );
  const source = `function decode(region, at, end, depth) {
    if (depth > ${MAX_DEPTH}) return;
    const bytes = region.bytes;
    let stop = end, next = 0, size = 0, properties = 0, value${fields.map((_, i) => `, v${i}`).join('')};
    while (at < end) {
      let tag = bytes[at++];
      for (let shift = 7; tag >> shift !== 0; shift += 7) {
        if (at >= end || shift === 28) return;
        tag = (tag ^ (1 << shift)) | (bytes[at++] << shift);
      }
      switch (tag) { ${fields.map((field, i) => caseOf(field, i, schema)).join('\n')} }
      ${library.setUnknown ? '' : `if (tag >= 8) switch (tag & 7) { ${skips.join('\n')} }`}
      return;
    }
    ${schema.isEntry ? entrySource(schema) : objectSource(schema)}
  }`;
  const readers = fields.map(
    ({ message, scalar }, i) =>
      [`f${i}`, message ? lazyDecoder(message) : scalarReader(scalar)] as const,
  );
  const closed = fields.map((field) => field.closedEnum);
  const tools = { copyBytes, decodeUtf8, decodeValidUtf8, noteItem, noteProperty, setOwn };
  return compile(source, { schema, library, closed, ...tools, ...Object.fromEntries(readers) });
}

const decoderOf = cached(
  (schema: MessageSchema): Decoder => compileDecoder(schema) ?? (() => undefined),
);

/** It is compiled on first use, as types can be recursive. */
export function lazyDecoder(schema: () => MessageSchema): { decode: Decoder } {
  const holder: { decode: Decoder } = {
    decode: (region, at, end, depth) =>
      (holder.decode = decoderOf(schema()))(region, at, end, depth),
  };
  return holder;
}
