// What decides how records read, as plain data. Unlike a descriptor, it can keep the fields that
// earlier schemas had, since records still hold them.
import {
  type DescExtension,
  type DescField,
  type DescMessage,
  type FileRegistry,
  ScalarType,
} from '../vendor/descriptors.js';

/** It is stored, so its properties are part of the format. */
export interface FieldOutline {
  readonly number: number;
  readonly name: string;
  /** A map is a list of entry messages. Missing for a single value. */
  readonly many?: 'list' | 'map';
  /** A scalar type's name, `enum`, `message` or `group`. */
  readonly type: string;
  /** Its message's place in the outline. */
  readonly message?: number;
  /** What it reads as in a record that lacks it. Missing if that is no value. */
  readonly default?: string;
  /** The other members of its oneof. */
  readonly excludes?: readonly number[];
  /** An enum's names and numbers. */
  readonly values?: readonly (readonly [name: string, number: number])[];
  /** Whether any other number reads as not set. */
  readonly closed?: true;
  readonly removed?: true;
}

export interface MessageOutline {
  readonly name: string;
  readonly fields: readonly FieldOutline[];
}

/** The record's type comes first. */
export type Outline = readonly MessageOutline[];

interface Typed {
  readonly type: DescMessage | undefined;
  readonly registry: FileRegistry;
  readonly history?: Outline;
}

type Field = DescField | DescExtension;

const scalarName = (scalar: ScalarType): string => ScalarType[scalar].toLowerCase();

/** As text that is the same for types which widen to each other. */
function defaultOf(field: Field): string {
  const value =
    field.fieldKind === 'scalar' || field.fieldKind === 'enum'
      ? field.getDefaultValue()
      : undefined;
  if (field.scalar === ScalarType.STRING || field.scalar === ScalarType.BYTES)
    return Buffer.from((value ?? '') as string | Uint8Array).toString('latin1');
  if (field.scalar === ScalarType.FLOAT) return String(Math.fround(Number(value ?? 0)));
  if (field.scalar === ScalarType.BOOL) return String(value ?? false);
  return String(value ?? field.enum?.values[0].number ?? 0);
}

/** Numbers the nodes of a graph in the order that they are met, so that cycles end. */
function numbering<Node>(): { nodes: Node[]; placeOf: (key: unknown, node: Node) => number } {
  const [nodes, places] = [[] as Node[], new Map<unknown, number>()];
  const placeOf = (key: unknown, node: Node): number => {
    if (!places.has(key)) places.set(key, nodes.push(node) - 1);
    return places.get(key) as number;
  };
  return { nodes, placeOf };
}

export function outlineOf(root: DescMessage, registry: FileRegistry): Outline {
  const extensions = [...registry].filter((each) => each.kind === 'extension');
  // A map field stands for its entry.
  const { nodes, placeOf } = numbering<DescMessage | (DescField & { fieldKind: 'map' })>();

  function contentOf(field: Field): Pick<FieldOutline, 'type' | 'message' | 'values'> {
    if (field.message) {
      const type = field.delimitedEncoding ? 'group' : 'message';
      return { type, message: placeOf(field.message, field.message) };
    }
    if (!field.enum) return { type: scalarName(field.scalar) };
    return { type: 'enum', values: field.enum.values.map(({ name, number }) => [name, number]) };
  }

  function toField(field: Field): FieldOutline {
    const names = {
      number: field.number,
      name: field.kind === 'field' ? field.name : field.jsonName,
    };
    if (field.fieldKind === 'map')
      return { ...names, many: 'map', type: 'message', message: placeOf(field, field) };
    // A list keeps the numbers that its closed enum lacks.
    if (field.fieldKind === 'list') return { ...names, many: 'list', ...contentOf(field) };
    const isOptional =
      field.message ?? field.oneof ?? (field.kind === 'field' && field.proto.proto3Optional);
    return {
      ...names,
      ...contentOf(field),
      default: isOptional ? undefined : defaultOf(field),
      excludes: field.oneof?.fields.filter((each) => each !== field).map(({ number }) => number),
      closed: field.enum?.open === false ? true : undefined,
    };
  }

  function toEntry(map: DescField & { fieldKind: 'map' }): MessageOutline {
    const type = scalarName(map.mapKey);
    const zero = type === 'string' ? '' : type === 'bool' ? 'false' : '0';
    const value = { ...contentOf(map), default: map.message ? undefined : defaultOf(map) };
    return {
      name: `${map.parent.typeName}.${map.name}`,
      fields: [
        { number: 1, name: 'key', type, default: zero },
        { number: 2, name: 'value', ...value },
      ],
    };
  }

  function toMessage(type: DescMessage): MessageOutline {
    const fields = [...type.fields, ...extensions.filter(({ extendee }) => extendee === type)];
    return { name: type.typeName, fields: fields.sort((a, b) => a.number - b.number).map(toField) };
  }

  placeOf(root, root);
  const outline = [];
  for (const node of nodes) outline.push(node.kind === 'field' ? toEntry(node) : toMessage(node));
  return outline;
}

/**
 * `next`, and as removed the fields that only `old` has. Messages are paired by the numbers that lead
 * to them, as the wire has no names.
 */
function merged(old: Outline, next: Outline): Outline {
  const { nodes, placeOf } = numbering<readonly [before?: number, after?: number]>();
  const pair = (before?: number, after?: number): number =>
    placeOf(`${before} ${after}`, [before, after]);
  pair(0, 0);
  const outline = [];
  for (const [before, after] of nodes) {
    const was = before === undefined ? undefined : old[before];
    const is = after === undefined ? undefined : next[after];
    const left = new Map(was?.fields.map((field) => [field.number, field]));
    const fields = (is?.fields ?? []).map((field): FieldOutline => {
      const earlier = left.get(field.number);
      left.delete(field.number);
      return field.message === undefined
        ? field
        : { ...field, message: pair(earlier?.message, field.message) };
    });
    for (const field of left.values()) {
      const message = field.message === undefined ? undefined : pair(field.message, undefined);
      fields.push({ ...field, message, removed: is ? true : field.removed });
    }
    outline.push({ name: ((is ?? was) as MessageOutline).name, fields });
  }
  return outline;
}

/** All that the records of a schema may hold. `import` adds fields, and leaves the history as it is. */
export function heldUnder(type: DescMessage, { registry, history }: Typed): Outline {
  const outline = outlineOf(type, registry);
  return history ? merged(history, outline) : outline;
}

/** The history to store with `next`. Undefined if that has every field which records may hold. */
export function historyAfter(stored: Typed, next: Typed): Outline | undefined {
  if (!stored.type || !next.type) return undefined;
  const all = merged(heldUnder(stored.type, stored), outlineOf(next.type, next.registry));
  return all.some(({ fields }) => fields.some(({ removed }) => removed)) ? all : undefined;
}
