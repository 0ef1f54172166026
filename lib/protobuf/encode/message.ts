// Checks an object and writes it as a message, in one pass. The bytes are those that the schema's
// own library would write.
import { isDate } from 'node:util/types';
import { cached } from '../../util/cached.js';
import { ByteWriter } from '../../codecs/byte-writer.js';
import type { Encoded, FieldEncoder } from '../../codecs/codec.js';
import {
  dropsZero,
  type Fields,
  type FieldSchema,
  type MessageSchema,
  STRUCT,
  TIMESTAMP,
} from '../../schema/schema.js';
import { isLiveArray } from '../../views/bytes.js';
import { compile, MAX_COMPILED_FIELDS, quote } from '../objects/compile.js';
import { findRecord, openView } from '../views/view-class.js';
import { fieldIndexOf } from '../wire/field-index.js';
import { WireRecord } from '../wire/record.js';
import { validateRecord } from '../wire/validate.js';
import { FieldWalk, MAX_DEPTH } from '../wire/wire.js';
import { fieldWriter, tagOf, valueWriter, type Writer } from './fields.js';
import { Properties } from './properties.js';
import { putVarint } from './put-wire.js';
import { isPlainObject, Refusal, refuse } from './refusal.js';
import { orJson } from './struct.js';

/** Its bytes as they are, so that fields which the schema does not know are kept. */
function putView(out: ByteWriter, schema: MessageSchema, view: unknown, depth: number): void {
  const { index, region, start, end } = openView(view);
  if (index.schema.typeName !== schema.typeName) throw refuse(`a ${schema.typeName}`, view);
  const outer = { depth: () => depth - 1, offsetOf: (at: number) => at - start };
  try {
    validateRecord(new WireRecord(fieldIndexOf(schema), region, start, end, outer));
  } catch (error) {
    throw new Refusal(
      `is a view that would not read back. ${(error as Error).message.slice(0, -1)}`,
    );
  }
  out.putBytes(region.bytes, start, end);
}

/** The unknown fields that either library keeps on its messages. */
function putUnknown(out: ByteWriter, { $unknown, $unknowns }: Fields, depth: number): void {
  const fields = $unknown ?? $unknowns;
  if (fields === undefined || fields === null) return;
  const refusal = (): Refusal => new Refusal('has unknown fields that are malformed');
  if (!Array.isArray(fields)) throw refusal();
  const offset = out.at - out.start;
  for (const field of fields as unknown[]) {
    const { no, wireType, data } = $unknown
      ? (Object(field) as Fields)
      : { no: 0, wireType: 0, data: field };
    const tag = (no as number) * 8 + (wireType as number);
    if (!isLiveArray(data) || tag >>> 0 !== tag) throw refusal();
    if ($unknown) putVarint(out, tag);
    out.putBytes(data);
  }
  const source = { malformed: refusal, depth: () => depth };
  for (const walk = new FieldWalk(source, out.bytes, out.start + offset, out.at); walk.step(););
}

function fromDate(date: Date): Fields {
  const time = date.getTime();
  const year = date.getUTCFullYear();
  if (!(year >= 1 && year <= 9999)) throw refuse('a valid Date, from the year 1 to 9999', date);
  const seconds = Math.floor(time / 1000);
  return { seconds, nanos: (time - seconds * 1000) * 1e6 };
}

function generalWriter(
  schema: MessageSchema,
  properties: Properties,
  writerAt: (index: number) => Writer,
): Writer {
  return (out, given, depth) => {
    if (depth > MAX_DEPTH) throw refuse(`nested at most ${MAX_DEPTH} deep`, given);
    if (findRecord(given)) return putView(out, schema, given, depth);
    const input = schema.typeName === TIMESTAMP && isDate(given) ? fromDate(given) : given;
    if (!isPlainObject(input))
      throw refuse(schema.typeName === TIMESTAMP ? 'a Date or an object' : 'an object', input);
    for (const [index, value] of properties.of(input)) {
      try {
        writerAt(index)(out, value, depth);
      } catch (error) {
        throw Refusal.within(`.${properties.fields[index].name}`, error);
      }
    }
    putUnknown(out, input, depth);
  };
}

/**
 * `general` for one schema, and for the plain objects that most are. It hands any other to that
 * before it has written a byte. test/protobuf/compiled.test.mjs checks that the two agree.
 */
function compiledWriter(
  schema: MessageSchema,
  { fields }: Properties,
  writerAt: (index: number) => Writer,
  general: Writer,
): Writer | undefined {
  const { hasCases } = schema.library;
  const oneofs = [...new Set(fields.flatMap((field) => field.oneof ?? []))];
  const membersOf = (oneof: string): number[] =>
    fields.flatMap((field, i) => (field.oneof === oneof ? [i] : []));
  const names = fields.map(({ name, oneof }, i) =>
    oneof !== undefined && hasCases ? '' : `case ${quote(name)}: v${i} = input[name]; continue;`,
  );
  const cases = oneofs.map(
    (oneof) => `case ${quote(oneof)}: {
      const choice = input[name];
      if (choice?.constructor !== Object || Object.keys(choice).length > 1 + ('value' in choice)) break;
      const member = choice.case, value = choice.value;
      if (member === undefined && value === undefined && 'case' in choice) continue;
      if (value === undefined || value === null) break;
      ${membersOf(oneof)
        .map((i) => `if (member === ${quote(fields[i].name)}) { v${i} = value; continue; }`)
        .join('\n')}
      break;
    }`,
  );
  const isGiven = (i: number): string => `(v${i} !== undefined && v${i} !== null)`;
  const faults = [
    ...fields.flatMap((field, i) => (field.required ? [`!${isGiven(i)}`] : [])),
    ...oneofs.map((oneof) => `${membersOf(oneof).map(isGiven).join(' + ')} > 1`),
  ];
  const steps = fields.map((field, i) => {
    const write =
      field.kind !== 'single'
        ? `w${i}(out, v${i}, depth);`
        : dropsZero(schema, field)
          ? `offset = out.at - out.start; putVarint(out, ${tagOf(field)}); if (!w${i}(out, v${i}, depth)) out.at = out.start + offset;`
          : `putVarint(out, ${tagOf(field)}); w${i}(out, v${i}, depth);`;
    return `if ${isGiven(i)} { step = ${quote(`.${field.name}`)}; ${write} }`;
  });
  const source = `function write(out, input, depth) {
    if (typeof input !== 'object' || input === null || input.constructor !== Object ||
        Object.getPrototypeOf(input) !== Object.prototype || depth > ${MAX_DEPTH} ||
        input[Symbol.toStringTag] !== undefined || input[Symbol.iterator] !== undefined) {
      return general(out, input, depth);
    }
    let offset = 0, step = ''${fields.map((_, i) => `, v${i}`).join('')};
    for (const name in input) {
      if (!Object.prototype.hasOwnProperty.call(input, name)) continue;
      switch (name) {
        ${names.join('\n')}
        ${hasCases ? cases.join('\n') : ''}
        case '$typeName': if (input[name] === ${quote(schema.typeName)}) continue;
      }
      return general(out, input, depth);
    }
    if (${faults.join(' || ') || false}) return general(out, input, depth);
    try {
      ${steps.join('\n')}
    } catch (error) {
      throw Refusal.within(step, error);
    }
  }`;
  const writers = fields.map(
    (field, i) =>
      [
        `w${i}`,
        field.kind === 'single' ? valueWriter(field, schema, writerOf) : writerAt(i),
      ] as const,
  );
  return compile(source, { general, putVarint, Refusal, ...Object.fromEntries(writers) });
}

const writerOf: (schema: MessageSchema) => Writer = cached((schema) => {
  // What is stored should read back, and that takes the schema's library.
  schema.create?.();
  const properties = new Properties(schema);
  const { fields } = properties;
  const writers = new Array<Writer | undefined>(fields.length);
  const writerAt = (i: number): Writer =>
    (writers[i] ??= fieldWriter(fields[i], schema, writerOf, dropsZero(schema, fields[i])));
  const general = generalWriter(schema, properties, writerAt);
  if (schema.typeName === STRUCT && schema.library.hasCases) return orJson(general);
  return (
    (fields.length <= MAX_COMPILED_FIELDS &&
      compiledWriter(schema, properties, writerAt, general)) ||
    general
  );
});

export function encoderOf(schema: MessageSchema): (value: unknown, maxSize?: number) => Encoded {
  let write: Writer | undefined;
  return (value, maxSize) => {
    write ??= writerOf(schema);
    const out = ByteWriter.begin(maxSize);
    try {
      write(out, value, 1);
    } catch (error) {
      throw error instanceof Refusal ? error.toError(schema.typeName) : error;
    }
    return out.finish();
  };
}

export function fieldEncoder(owner: MessageSchema, field: FieldSchema): FieldEncoder {
  const write = fieldWriter(field, owner, writerOf, dropsZero(owner, field));
  return (value, depth) => {
    const out = ByteWriter.begin();
    try {
      write(out, value, depth);
    } catch (error) {
      throw error instanceof Refusal ? error.toError(`${owner.typeName}.${field.name}`) : error;
    }
    return out.finish();
  };
}
