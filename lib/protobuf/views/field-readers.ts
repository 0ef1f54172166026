// What the getter of each kind of field gives.
import { scalarType, Wire } from '../../schema/scalars.js';
import { type FieldSchema, type MessageSchema, Scalar } from '../../schema/schema.js';
import { Bytes } from '../../views/bytes.js';
import { Form } from '../../views/encoding/text-form.js';
import { Memory, Region } from '../../views/memory/scope.js';
import { Text } from '../../views/text.js';
import type { Field } from '../wire/field.js';
import { emptyRecord, recordAt, singleRecord } from '../wire/nested.js';
import type { WireRecord } from '../wire/record.js';
import { readTextOrEmpty, scalarReader, type ScalarReader } from '../wire/scalar-readers.js';
import { type ItemReader, List } from './list.js';
import type { EntryReader } from './map-entries.js';
import { MapView } from './map-view.js';
import { structToJson, type StructView } from './struct.js';
import { type FieldReader, type ViewClass, wrap } from './view-template.js';
import { guarded } from '../../util/heap-guard.js';

type ClassOf = (schema: MessageSchema) => ViewClass;

/** Text or bytes that are not in the record, but end with its transaction all the same. */
function constantView(near: Region, memory: Memory, text: boolean): Text | Bytes {
  const size = memory.bytes.length;
  const region = size === 0 ? near : new Region(near.scope, memory);
  return text ? Text.over(region, 0, size, Form.Utf8) : Bytes.over(region, 0, size);
}

function asText(near: Region, value: unknown): unknown {
  return constantView(near, new Memory(Buffer.from(String(value))), true);
}

/** Reads a single scalar, or gives its default for position 0. */
export function readerWithDefault(schema: FieldSchema): ScalarReader {
  const { zero, wire } = scalarType(schema.scalar);
  const read = scalarReader(schema.scalar);
  const value = schema.optional ? undefined : (schema.defaultValue ?? zero);
  if (schema.shownAs === 'decimal') {
    return (region, at) => {
      const number = at === 0 ? value : read(region, at);
      return number === undefined ? undefined : asText(region, number);
    };
  }
  if (wire !== Wire.Length || value === undefined)
    return (region, at) => (at === 0 ? value : read(region, at));
  const memory = new Memory(Buffer.from(value as string));
  const text = schema.scalar === Scalar.String;
  if (text && value === '') return readTextOrEmpty;
  return (region, at) => (at === 0 ? constantView(region, memory, text) : read(region, at));
}

/** The class of a message field, looked up on first use because types can be recursive. */
function lazyClass(schema: FieldSchema, classOf: ClassOf): () => ViewClass {
  let type: ViewClass | undefined;
  return () => (type ??= classOf((schema.message as () => MessageSchema)()));
}

/** What a getter gives for a message field's record. */
function present(schema: FieldSchema, type: ViewClass, record: WireRecord): unknown {
  if (schema.shownAs === undefined) return wrap(type, record);
  if (schema.shownAs === 'wrapped') return type.readers[0](record);
  return guarded(record.end - record.start, () => structToJson(wrap(type, record) as StructView));
}

function itemReader(field: Field, classOf: ClassOf): ItemReader {
  const { schema } = field;
  if (schema.message) {
    const type = lazyClass(schema, classOf);
    return (record, at) => present(schema, type(), recordAt(record, field, type().index, at));
  }
  const read = scalarReader(schema.scalar);
  if (schema.shownAs === 'decimal')
    return (record, at) => asText(record.region, read(record.region, at));
  return (record, at) => read(record.region, at);
}

export function entryReader(field: Field, classOf: ClassOf): EntryReader {
  const { index, readers } = lazyClass(field.schema, classOf)();
  const [key, value] = index.fields;
  const zero = scalarType(key.schema.scalar).zero;
  const valueType = value.schema.message && lazyClass(value.schema, classOf);
  const native = typeof zero === 'number' || typeof zero === 'string';
  return {
    textKeys: typeof zero !== 'number',
    entryAt: (record, at) => recordAt(record, field, index, at),
    key: native ? readers[0] : (entry) => asText(entry.region, readers[0](entry)),
    value: valueType
      ? (entry) =>
          readers[1](entry) ??
          present(value.schema, valueType(), emptyRecord(entry, valueType().index))
      : readers[1],
  };
}

export function fieldReader(field: Field, classOf: ClassOf): FieldReader {
  const { slot, schema } = field;
  if (schema.kind === 'list') {
    const read = itemReader(field, classOf);
    return (record) => (record.children()[slot] ??= new List(record, field, read));
  }
  if (schema.kind === 'map') {
    const reader = entryReader(field, classOf);
    return (record) => (record.children()[slot] ??= new MapView(record, field, reader));
  }
  if (!schema.message) {
    const read = readerWithDefault(schema);
    return (record) => read(record.region, record.slot(slot));
  }
  const type = lazyClass(schema, classOf);
  const make: FieldReader = (record) =>
    present(schema, type(), singleRecord(record, field, type().index) as WireRecord);
  // JSON is the caller's to change, so each read makes its own.
  if (schema.shownAs === 'json')
    return (record) => (record.slot(slot) === 0 ? undefined : make(record));
  return (record) =>
    record.slot(slot) === 0 ? undefined : (record.children()[slot] ??= make(record));
}
