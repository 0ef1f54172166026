// From the physical values of a Parquet file to data. hyparquet's own conversions would round decimals
// and times, and turn a map's keys into property names, so the file's annotations are read here.
import { Instant } from '../../instant.js';
import { quote } from '../../output.js';
import { TIMESTAMP } from '../../schema/paths.js';
import { ScalarType } from '../../../vendor/descriptors.js';
import {
  parseFloat16,
  type SchemaElement,
  type SchemaTree,
} from '../../../vendor/parquet-reader.js';
import type { Leaf } from '../infer/shape.js';
import { type Datum, StructDatum } from '../values/datum.js';
import { tryJson } from '../values/parse-json.js';
import {
  addEntry,
  asBuffer,
  type ColumnType,
  dayOf,
  decimalOf,
  intervalOf,
  mapType,
  timeOfDay,
  uuidOf,
  wrappersIn,
} from './columns.js';

export interface Decoder {
  readonly type: ColumnType;
  /** For a value that is not null. */
  readonly read: (raw: never) => Datum;
}

type Group = Readonly<Record<string, unknown>>;

const PER_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 } as const;
const PHYSICAL = {
  BOOLEAN: ScalarType.BOOL,
  INT32: ScalarType.INT32,
  INT64: ScalarType.INT64,
  FLOAT: ScalarType.FLOAT,
  DOUBLE: ScalarType.DOUBLE,
  BYTE_ARRAY: ScalarType.BYTES,
  FIXED_LEN_BYTE_ARRAY: ScalarType.BYTES,
} as const;

export const decode = ({ read }: Decoder, raw: unknown): Datum =>
  raw === null ? null : read(raw as never);

const leaf = (type: Leaf | undefined, read: Decoder['read']): Decoder => ({
  type: { leaf: type },
  read,
});

/** Older files have only a converted type, and newer types only a logical one. */
function annotationOf({ logical_type: logical, converted_type: converted }: SchemaElement): string {
  if (logical?.type === 'INTEGER') return logical.isSigned ? '' : 'UINT';
  return logical?.type ?? converted?.replace(/_.*/, '').replace('UTF8', 'STRING') ?? '';
}

function perSecondOf({ logical_type: logical, converted_type: converted }: SchemaElement): number {
  if (logical?.type === 'TIME' || logical?.type === 'TIMESTAMP') return PER_SECOND[logical.unit];
  return converted?.endsWith('MILLIS') ? PER_SECOND.MILLIS : PER_SECOND.MICROS;
}

/** Big-endian, in two's complement. */
function integerOf(raw: number | bigint | Uint8Array): bigint {
  if (typeof raw !== 'object') return BigInt(raw);
  return BigInt.asIntN(raw.length * 8, BigInt(`0x0${asBuffer(raw).toString('hex')}`));
}

/** The reader decodes text, once for each entry of a dictionary, and leaves bytes that are none. */
function checkedText(raw: string | Uint8Array): string {
  if (typeof raw === 'string') return raw;
  throw new Error('The text is not UTF-8.');
}

function jsonOf(raw: string | Uint8Array): Datum {
  const datum = tryJson(checkedText(raw));
  if (datum === undefined) throw new Error(`${quote(checkedText(raw))} is not JSON.`);
  return datum;
}

function leafDecoder(element: SchemaElement): Decoder {
  const { type, logical_type: logical } = element;
  const perSecond = perSecondOf(element);
  if (type === 'INT96') return leaf(TIMESTAMP, (nanos: bigint) => Instant.of(nanos, 1e9));
  switch (annotationOf(element)) {
    case 'STRING':
    case 'ENUM':
      return leaf(ScalarType.STRING, checkedText);
    case 'JSON':
      return leaf(undefined, jsonOf);
    case 'UUID':
      return leaf(ScalarType.STRING, uuidOf);
    case 'DATE':
      return leaf(TIMESTAMP, dayOf);
    case 'TIMESTAMP':
      return leaf(TIMESTAMP, (count: bigint) => Instant.of(count, perSecond));
    case 'TIME':
      return leaf(ScalarType.STRING, (count: number) => timeOfDay(BigInt(count), perSecond));
    case 'INTERVAL':
      return leaf(ScalarType.STRING, (raw: Uint8Array) => {
        const [months, days, millis] = [0, 4, 8].map((at) => asBuffer(raw).readUInt32LE(at));
        return intervalOf(months, days, BigInt(millis) * 1_000_000n);
      });
    case 'DECIMAL': {
      const scale = logical?.type === 'DECIMAL' ? logical.scale : (element.scale ?? 0);
      return leaf(undefined, (raw: bigint) => decimalOf(integerOf(raw), scale));
    }
    case 'FLOAT16':
      return leaf(ScalarType.FLOAT, (raw: Uint8Array) => parseFloat16(raw) as number);
    case 'UINT':
      return type === 'INT64'
        ? leaf(ScalarType.UINT64, (raw: bigint) => BigInt.asUintN(64, raw))
        : leaf(ScalarType.UINT32, (raw: number) => raw >>> 0);
    default:
      return leaf(type && PHYSICAL[type], (raw) => raw);
  }
}

function listOf(item: Decoder, itemsIn: (raw: never) => readonly unknown[]): Decoder {
  return {
    type: { item: item.type },
    read: (raw) => itemsIn(raw).map((each) => decode(item, each)),
  };
}

/** The format allows several layouts, from before it had one. */
function listDecoder({ element, children: [repeated] }: SchemaTree): Decoder {
  const { name } = repeated.element;
  const isItem =
    repeated.children.length !== 1 ||
    repeated.children[0].element.repetition_type === 'REPEATED' ||
    name === 'array' ||
    name === `${element.name}_tuple`;
  if (isItem) return listOf(singleDecoder(repeated), (raw: Group) => raw[name] as unknown[]);
  const [item] = repeated.children;
  return listOf(decoderOf(item), (raw: Group) =>
    (raw[name] as Group[]).map((each) => each[item.element.name]),
  );
}

function mapDecoder({ element, children }: SchemaTree): Decoder {
  const [key, value] = children.map(decoderOf);
  const [keyName, valueName] = children.map((child) => child.element.name);
  return {
    type: mapType(key.type, value.type),
    read(raw: Group) {
      const map = new Map<string, Datum>();
      for (const entry of raw[element.name] as Group[])
        addEntry(map, decode(key, entry[keyName]), decode(value, entry[valueName]));
      return map;
    },
  };
}

function structDecoder({ children }: SchemaTree): Decoder {
  const members = children.map((child) => ({ name: child.element.name, ...decoderOf(child) }));
  // hyparquet sets each member as a property.
  if (members.some(({ name }) => name === '__proto__'))
    throw new Error('A struct has a member __proto__, which cannot be read. Rename it.');
  const wrappers = wrappersIn({ members });
  return {
    type: { members },
    read(raw: Group) {
      const struct = new StructDatum(wrappers);
      for (const member of members)
        if (raw[member.name] !== null) struct.set(member.name, decode(member, raw[member.name]));
      return struct;
    },
  };
}

function singleDecoder(node: SchemaTree): Decoder {
  const { element, children } = node;
  if (children.length === 0) return leafDecoder(element);
  const annotation = annotationOf(element);
  if (annotation === 'VARIANT')
    throw new Error(`The column ${quote(node.path.join('.'))} is a VARIANT. Write it as JSON.`);
  const wraps = children.length === 1 && children[0].element.repetition_type === 'REPEATED';
  if (wraps && annotation === 'MAP' && children[0].children.length === 2)
    return mapDecoder(children[0]);
  return wraps && annotation === 'LIST' ? listDecoder(node) : structDecoder(node);
}

export function decoderOf(node: SchemaTree): Decoder {
  const single = singleDecoder(node);
  return node.element.repetition_type === 'REPEATED' ? listOf(single, (raw) => raw) : single;
}

/** The element as hyparquet should see it, so that it converts nothing but text. */
export function withoutAnnotation(element: SchemaElement): SchemaElement {
  const isText = /^(STRING|ENUM|JSON)$/.test(annotationOf(element));
  return { ...element, logical_type: undefined, converted_type: isText ? 'UTF8' : undefined };
}
