// A schema's views: one getter for each field.
import { inspect } from 'node:util';
import { cached } from '../../cached.js';
import { identity } from '../../codecs/codec.js';
import { invalidArgument } from '../../errors.js';
import { Bytes } from '../../views/bytes.js';
import { Memory, ownedRegion, Region } from '../../views/memory/scope.js';
import { Text } from '../../views/text.js';
import { Form } from '../../views/encoding/text-form.js';
import type { Field } from '../wire/field.js';
import { type Layout, layoutOf } from '../wire/field-index.js';
import { itemPositions, type ItemReader, List, orFault, toJsonValue } from './list.js';
import { type EntryReader, MapView } from './map-view.js';
import { emptyRecord, recordAt, singleRecord } from '../wire/nested.js';
import { MessageRecord } from '../wire/record.js';
import { scalarType } from '../wire/scalars.js';
import { type FieldSpec, Library, type MessageSpec, Scalar } from '../../schema/schema.js';
import { type StructView, structToJson } from './struct.js';
import { createShell, type ScalarReader, type Shell } from './view-template.js';
import { pastVarint, varint32, Wire } from '../wire/wire.js';

export type FieldReader = (record: MessageRecord) => unknown;

/** Text or bytes that are not in the record, but end with its transaction all the same. */
function constantView(near: Region, memory: Memory, text: boolean): Text | Bytes {
  const size = memory.bytes.length;
  const region = size === 0 ? near : new Region(near.scope, memory);
  return text ? Text.over(region, 0, size, Form.Utf8) : Bytes.over(region, 0, size);
}

function asText(near: Region, value: unknown): unknown {
  return constantView(near, new Memory(Buffer.from(String(value))), true);
}

function scalarReader(spec: FieldSpec): ScalarReader {
  const { read, zero, wire } = scalarType(spec.scalar);
  const value = spec.optional ? undefined : (spec.defaultValue ?? zero);
  if (spec.shownAs === 'decimal') {
    return (region, at) => {
      const number = at === 0 ? value : read(region, at);
      return number === undefined ? undefined : asText(region, number);
    };
  }
  if (wire !== Wire.Length || value === undefined)
    return (region, at) => (at === 0 ? value : read(region, at));
  const memory = new Memory(Buffer.from(value as string));
  const text = spec.scalar === Scalar.String;
  if (text && value === '') return readTextOrEmpty;
  return (region, at) => (at === 0 ? constantView(region, memory, text) : read(region, at));
}

/** It makes its Text in one place, so that V8 can leave the object out of a comparison. */
function readTextOrEmpty(region: Region, at: number): Text {
  const start = at === 0 ? 0 : pastVarint(region.bytes, at);
  return Text.over(region, start, at === 0 ? 0 : start + varint32(region.bytes, at), Form.Utf8);
}

/** The type of a message field, looked up on first use because types can be recursive. */
function lazyType(spec: FieldSpec): () => MessageType {
  let type: MessageType | undefined;
  return () => (type ??= typeOf((spec.message as () => MessageSpec)()));
}

/** What a getter gives for a message field's record. */
function present(spec: FieldSpec, type: MessageType, record: MessageRecord): unknown {
  if (spec.shownAs === undefined) return type.wrap(record);
  if (spec.shownAs === 'wrapped') return type.readers[0](record);
  return structToJson(type.wrap(record) as StructView);
}

function itemReader(field: Field): ItemReader {
  const { spec } = field;
  if (spec.message) {
    const type = lazyType(spec);
    return (record, at) => present(spec, type(), recordAt(record, field, type().layout, at));
  }
  const { read } = scalarType(spec.scalar);
  if (spec.shownAs === 'decimal')
    return (record, at) => asText(record.region, read(record.region, at));
  return (record, at) => read(record.region, at);
}

function entryReader(field: Field): EntryReader {
  const { layout, readers } = lazyType(field.spec)();
  const [key, value] = layout.fields;
  const zero = scalarType(key.spec.scalar).zero;
  const valueType = value.spec.message && lazyType(value.spec);
  const native = typeof zero === 'number' || typeof zero === 'string';
  return {
    textKeys: typeof zero !== 'number',
    entryAt: (record, at) => recordAt(record, field, layout, at),
    key: native ? readers[0] : (entry) => asText(entry.region, readers[0](entry)),
    value: valueType
      ? (entry) =>
          readers[1](entry) ??
          present(value.spec, valueType(), emptyRecord(entry, valueType().layout))
      : readers[1],
  };
}

function fieldReader(field: Field): FieldReader {
  const { slot, spec } = field;
  if (spec.kind === 'list') {
    const read = itemReader(field);
    return (record) => (record.children()[slot] ??= new List(record, field, read));
  }
  if (spec.kind === 'map') {
    const reader = entryReader(field);
    return (record) => (record.children()[slot] ??= new MapView(record, field, reader));
  }
  if (!spec.message) {
    const read = scalarReader(spec);
    return (record) => read(record.region, record.slot(slot));
  }
  const type = lazyType(spec);
  const make: FieldReader = (record) =>
    present(spec, type(), singleRecord(record, field, type().layout) as MessageRecord);
  // JSON is the caller's to change, so each read makes its own.
  if (spec.shownAs === 'json')
    return (record) => (record.slot(slot) === 0 ? undefined : make(record));
  return (record) =>
    record.slot(slot) === 0 ? undefined : (record.children()[slot] ??= make(record));
}

/** Whether a field has a value that an encoder would write. */
export function isPresent(record: MessageRecord, field: Field): boolean {
  const at = record.slot(field.slot);
  const { spec } = field;
  if (at === 0) return false;
  if (spec.kind === 'list' && !spec.message) return itemPositions(record, field).length > 0;
  if (!spec.implicit || field.spans) return true;
  const { read, wire, zero } = scalarType(spec.scalar);
  if (wire === Wire.Length) return varint32(record.region.bytes, at) !== 0;
  return !Object.is(read(record.region, at), zero);
}

const typesByPrototype = new WeakMap<object, MessageType>();

export class MessageType {
  readonly layout: Layout;
  /** In the order of the layout's fields. */
  readonly readers: readonly FieldReader[];
  readonly shell: Shell;
  /** Keeps V8 from forgetting the shapes of views, as store/specimens.ts explains. */
  readonly specimens: readonly unknown[];

  constructor(spec: MessageSpec) {
    this.layout = layoutOf(spec);
    const region = ownedRegion(Buffer.alloc(0));
    this.shell = createShell(this.layout, region);
    this.readers = this.layout.fields.map(fieldReader);
    this.defineMembers();
    const empty = new MessageRecord(this.layout, region, 0, 0, undefined);
    const list = this.layout.fields.findIndex((field) => field.spec.kind === 'list');
    const items =
      list < 0 ? undefined : (this.readers[list](empty) as List<unknown>)[Symbol.iterator]();
    this.specimens = [this.wrap(empty), items];
  }

  wrap(record: MessageRecord): object {
    return new this.shell.View(record.region, record.start, record.end, record);
  }

  /** The fields that are set, as their getters give them. */
  presentFields(record: MessageRecord): [FieldSpec, unknown][] {
    const entries: [FieldSpec, unknown][] = [];
    this.layout.fields.forEach((field, i) => {
      if (isPresent(record, field)) entries.push([field.spec, this.readers[i](record)]);
    });
    return entries;
  }

  private oneofReader(oneofSlot: number): FieldReader {
    const { fields, spec } = this.layout;
    const members = new Map(fields.map((field, i) => [field.slot, i]));
    return (record) => {
      const i = members.get(record.slot(oneofSlot));
      const name = i === undefined ? undefined : fields[i].spec.name;
      if (spec.library === Library.Protobufjs) return name;
      return i === undefined ? { case: name } : { case: name, value: this.readers[i](record) };
    };
  }

  private defineMembers(): void {
    const { View, recordOf, scalarGetter } = this.shell;
    const { fields, spec } = this.layout;
    const prototype = View.prototype as object;
    const define = (name: PropertyKey, member: PropertyDescriptor): void => {
      Object.defineProperty(prototype, name, { ...member, configurable: true });
    };
    const defineGetter = (name: string, read: FieldReader): void =>
      define(name, {
        enumerable: true,
        get(this: unknown) {
          return read(recordOf(this));
        },
      });
    const toPlain = (view: unknown, convert: (value: unknown) => unknown): object =>
      Object.fromEntries(
        this.presentFields(recordOf(view)).map(([{ name }, value]) => [name, convert(value)]),
      );

    typesByPrototype.set(prototype, this);
    define('$typeName', { value: spec.typeName });
    define('toJSON', {
      value(this: unknown) {
        return toPlain(this, toJsonValue);
      },
    });
    define(inspect.custom, {
      value(this: unknown, depth: number, options: object) {
        const body = orFault(() => {
          if (!recordOf(this).region.scope.live) return '<ended>';
          return depth < 0 ? '{…}' : inspect(toPlain(this, identity), { ...options, depth });
        });
        return `${spec.typeName} ${body as string}`;
      },
    });
    fields.forEach(({ spec: field, slot, spans }, i) => {
      if (spans) defineGetter(field.name, this.readers[i]);
      else define(field.name, { enumerable: true, get: scalarGetter(slot, scalarReader(field)) });
    });
    for (const { spec: field, oneofSlot } of fields) {
      if (field.oneof !== undefined) defineGetter(field.oneof, this.oneofReader(oneofSlot));
    }
  }
}

export const typeOf: (spec: MessageSpec) => MessageType = cached((spec) => new MessageType(spec));

/** The type of a message view, or undefined for anything else. */
export function findType(value: unknown): MessageType | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  return typesByPrototype.get(Object.getPrototypeOf(value) as object);
}

/** The record of a view that a user has passed. Checks the scope. */
export function openView(view: unknown): MessageRecord {
  const record = findType(view)?.shell.recordOf(view);
  if (!record) throw invalidArgument('The view', 'a message that a transaction has read', view);
  record.region.open();
  return record;
}
