// A schema's views: one getter for each field.
import { inspect } from 'node:util';
import { cached } from '../../util/cached.js';
import { identity } from '../../codecs/codec.js';
import { invalidArgument } from '../../errors.js';
import type { FieldSchema, MessageSchema } from '../../schema/schema.js';
import { ownedRegion } from '../../views/memory/scope.js';
import { fieldIndexOf } from '../wire/field-index.js';
import { isPresent } from '../wire/items.js';
import { WireRecord } from '../wire/record.js';
import { readTextOrEmpty } from '../wire/scalar-readers.js';
import { fieldReader, readerWithDefault } from './field-readers.js';
import type { List } from './list.js';
import { orFault, toJsonValue } from './show.js';
import { compileClass, type FieldReader, type ViewClass, wrap } from './view-template.js';

const classesByPrototype = new WeakMap<object, ViewClass>();
/** Keeps V8 from forgetting the shapes of a class's views, as store/keep-shapes.ts explains. */
const kept = new WeakMap<ViewClass, unknown[]>();

export const viewClassOf: (schema: MessageSchema) => ViewClass = cached((schema) => {
  const index = fieldIndexOf(schema);
  const region = ownedRegion(Buffer.alloc(0));
  const viewClass = compileClass(index, region);
  for (const field of index.fields) viewClass.readers.push(fieldReader(field, viewClassOf));
  defineMembers(viewClass);
  classesByPrototype.set(viewClass.View.prototype as object, viewClass);

  const empty = new WireRecord(index, region, 0, 0, undefined);
  const list = schema.fields.findIndex((field) => field.kind === 'list');
  const items = list < 0 ? [] : (viewClass.readers[list](empty) as List<unknown>);
  kept.set(viewClass, [wrap(viewClass, empty), items[Symbol.iterator]()]);
  return viewClass;
});

/** The fields that are set, as their getters give them. */
export function presentFields(record: WireRecord): [FieldSchema, unknown][] {
  const { readers } = viewClassOf(record.index.schema);
  const entries: [FieldSchema, unknown][] = [];
  record.index.fields.forEach((field, i) => {
    if (isPresent(record, field)) entries.push([field.schema, readers[i](record)]);
  });
  return entries;
}

/** `members` has the index of the field in each slot. */
function oneofReader(
  { index, readers }: ViewClass,
  oneofSlot: number,
  members: ReadonlyMap<number, number>,
): FieldReader {
  const { fields, schema } = index;
  return (record) => {
    const i = members.get(record.slot(oneofSlot));
    const name = i === undefined ? undefined : fields[i].schema.name;
    if (!schema.library.hasCases) return name;
    return i === undefined ? { case: name } : { case: name, value: readers[i](record) };
  };
}

function defineMembers(viewClass: ViewClass): void {
  const { View, index, readers, recordOf, scalarGetter, textGetter } = viewClass;
  const { fields, schema } = index;
  const define = (name: PropertyKey, member: PropertyDescriptor): void => {
    Object.defineProperty(View.prototype, name, { ...member, configurable: true });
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
      presentFields(recordOf(view)).map(([{ name }, value]) => [name, convert(value)]),
    );

  define('$typeName', { value: schema.typeName });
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
      return `${schema.typeName} ${body as string}`;
    },
  });
  fields.forEach(({ schema: field, slot, spans }, i) => {
    if (spans) return defineGetter(field.name, readers[i]);
    const read = readerWithDefault(field);
    const get = read === readTextOrEmpty ? textGetter(slot) : scalarGetter(slot, read);
    define(field.name, { enumerable: true, get });
  });
  const members = new Map(fields.map((field, i) => [field.slot, i]));
  for (const [name, oneofSlot] of new Map(
    fields.map((field) => [field.schema.oneof, field.oneofSlot]),
  )) {
    if (name !== undefined) defineGetter(name, oneofReader(viewClass, oneofSlot, members));
  }
}

/** The record of a message view, or undefined for anything else. */
export function findRecord(value: unknown): WireRecord | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  return classesByPrototype.get(Object.getPrototypeOf(value) as object)?.recordOf(value);
}

/** The record of a view that a user has passed. Checks the scope. */
export function openView(view: unknown): WireRecord {
  const record = findRecord(view);
  if (!record) throw invalidArgument('The view', 'a message that a transaction has read', view);
  record.region.open();
  return record;
}
