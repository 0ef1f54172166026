// From the buffers of an Arrow batch to data. flechette's own getters would round times and decimals,
// and follow a damaged offset in silence.
import { Instant } from '../../instant.js';
import { TIMESTAMP } from '../../schema/paths.js';
import { Type } from '../../../vendor/arrow-reader.js';
import { ScalarType } from '../../../vendor/descriptors.js';
import type { Leaf } from '../infer/shape.js';
import { damaged } from '../input/fault.js';
import { type Datum, StructDatum } from '../values/datum.js';
import {
  addEntry,
  asBuffer,
  type ColumnType,
  dayOf,
  decimalOf,
  durationOf,
  intervalOf,
  mapType,
  textOf,
  timeOfDay,
  uuidOf,
  wrappersIn,
} from './columns.js';

/** flechette's types, as far as they are read here. Each type has only some of these. */
export interface ArrowField {
  readonly name: string;
  readonly metadata: ReadonlyMap<string, string> | null;
  readonly type: {
    readonly typeId: number;
    readonly bitWidth: number;
    readonly signed: boolean;
    readonly precision: number;
    readonly scale: number;
    readonly unit: number;
    readonly stride: number;
    readonly dictionary: ArrowField['type'];
    readonly children: readonly ArrowField[];
    readonly typeMap: Readonly<Record<number, number>>;
  };
}

type Integers = ArrayLike<number | bigint>;

export interface ArrowBatch {
  readonly length: number;
  readonly nullCount: number;
  readonly validity: Uint8Array | undefined;
  readonly values: Uint8Array;
  readonly offsets: Integers | null;
  readonly sizes: Integers;
  readonly typeIds: Int8Array;
  readonly children: readonly ArrowBatch[];
  readonly dictionary: { readonly data: readonly ArrowBatch[] };
  isValid(row: number): boolean;
  value(row: number): unknown;
  view(row: number): Uint8Array;
}

type Read = (row: number) => Datum;

interface Decoder {
  readonly type: ColumnType;
  /** Gives a reader of the rows that are not null. */
  open(batch: ArrowBatch): Read;
}

const outside = (): Error => damaged('Arrow', 'a value lies outside its buffer');

/** Seconds, milliseconds, microseconds or nanoseconds. */
const perSecondOf = (unit: number): number => 1000 ** unit;

export function readerOf(decoder: Decoder, batch: ArrowBatch): Read {
  const read = decoder.open(batch);
  const hasNulls = batch.nullCount > 0 && batch.validity !== undefined;
  if (hasNulls && batch.validity.length * 8 < batch.length) throw outside();
  return (row) => {
    if (!(row >= 0 && row < batch.length)) throw outside();
    return hasNulls && !batch.isValid(row) ? null : read(row);
  };
}

function leaf(type: Leaf | undefined, convert: (raw: never) => Datum = (raw) => raw): Decoder {
  return {
    type: { leaf: type },
    open: (batch) => (row) => {
      const raw = batch.value(row);
      if (raw === undefined) throw outside();
      return convert(raw as never);
    },
  };
}

/** Where a row's bytes or items start and end. */
function rangeOf(
  { type }: ArrowField,
  batch: ArrowBatch,
  row: number,
  limit: number,
): [number, number] {
  const { offsets, sizes } = batch as { offsets?: Integers; sizes?: Integers };
  const start = offsets ? Number(offsets[row]) : row * type.stride;
  const end = sizes
    ? start + Number(sizes[row])
    : offsets
      ? Number(offsets[row + 1])
      : start + type.stride;
  if (start >= 0 && start <= end && end <= limit) return [start, end];
  throw outside();
}

function bytesDecoder(field: ArrowField, isText: boolean): Decoder {
  const isUuid = field.metadata?.get('ARROW:extension:name') === 'arrow.uuid';
  const convert = isText ? textOf : isUuid ? uuidOf : (bytes: Uint8Array) => bytes;
  const isView = field.type.typeId === Type.Utf8View || field.type.typeId === Type.BinaryView;
  return {
    type: { leaf: isText || isUuid ? ScalarType.STRING : ScalarType.BYTES },
    open: (batch) => (row) => {
      if (!isView)
        return convert(batch.values.subarray(...rangeOf(field, batch, row, batch.values.length)));
      const bytes = batch.view(row);
      if (bytes.length !== asBuffer(batch.values).readInt32LE(row * 16)) throw outside();
      return convert(bytes);
    },
  };
}

function intervalDecoder({ unit }: ArrowField['type']): Decoder {
  return {
    type: { leaf: ScalarType.STRING },
    open:
      ({ values }) =>
      (row) => {
        // Months; days and milliseconds; or months, days and nanoseconds.
        const bytes = asBuffer(values).subarray(row * (4 << unit));
        const first = bytes.readInt32LE(0);
        if (unit === 0) return intervalOf(first, 0, 0n);
        if (unit === 1) return intervalOf(0, first, BigInt(bytes.readInt32LE(4)) * 1_000_000n);
        return intervalOf(first, bytes.readInt32LE(4), bytes.readBigInt64LE(8));
      },
  };
}

function listDecoder(field: ArrowField): Decoder {
  const item = decoderOf(field.type.children[0]);
  return {
    type: { item: item.type },
    open(batch) {
      const read = readerOf(item, batch.children[0]);
      return (row) => {
        const [start, end] = rangeOf(field, batch, row, batch.children[0].length);
        return Array.from({ length: end - start }, (_, i) => read(start + i));
      };
    },
  };
}

function mapDecoder(field: ArrowField): Decoder {
  const parts = field.type.children[0].type.children.map(decoderOf);
  return {
    type: mapType(parts[0].type, parts[1].type),
    open(batch) {
      const [entries] = batch.children;
      const [key, value] = parts.map((part, i) => readerOf(part, entries.children[i]));
      return (row) => {
        const map = new Map<string, Datum>();
        const [start, end] = rangeOf(field, batch, row, entries.length);
        for (let i = start; i < end; i++) addEntry(map, key(i), value(i));
        return map;
      };
    },
  };
}

/** A union is a struct of which one member is set. */
function structDecoder({ typeId, children, typeMap }: ArrowField['type']): Decoder {
  const members = children.map((child) => ({ name: child.name, ...decoderOf(child) }));
  const wrappers = wrappersIn({ members });
  return {
    type: { members },
    open(batch) {
      const readers = members.map((member, i) => readerOf(member, batch.children[i]));
      return (row) => {
        const struct = new StructDatum(wrappers);
        const chosen = typeId === Type.Union ? (typeMap[batch.typeIds[row]] ?? -1) : undefined;
        if (chosen === -1) throw outside();
        readers.forEach((read, i) => {
          const value = (chosen ?? i) === i ? read(Number(batch.offsets?.[row] ?? row)) : null;
          if (value !== null) struct.set(members[i].name, value);
        });
        return struct;
      };
    },
  };
}

function dictionaryDecoder(field: ArrowField): Decoder {
  const entry = decoderOf({ ...field, type: field.type.dictionary });
  return {
    type: entry.type,
    open({ values, dictionary: { data } }) {
      const readers = data.map((part) => readerOf(entry, part));
      const known = new Map<number, Datum>();
      function lookUp(code: number): Datum {
        for (let [i, rest] = [0, code]; i < data.length; rest -= data[i++].length)
          if (rest < data[i].length) return readers[i](rest);
        throw outside();
      }
      return (row) => {
        const code = Number(values[row]);
        if (!known.has(code)) known.set(code, lookUp(code));
        return known.get(code) as Datum;
      };
    },
  };
}

function runsDecoder({ children }: ArrowField['type']): Decoder {
  const value = decoderOf(children[1]);
  return {
    type: value.type,
    open({ children: [{ values: ends }, values] }) {
      const read = readerOf(value, values);
      let run = 0;
      // Rows come in order, but for the items of a list view.
      return (row) => {
        while (run > 0 && ends[run - 1] > row) run--;
        while (ends[run] <= row) run++;
        return read(run);
      };
    },
  };
}

export function decoderOf(field: ArrowField): Decoder {
  const { type } = field;
  const perSecond = perSecondOf(type.unit);
  switch (type.typeId) {
    case Type.Null:
      return leaf(ScalarType.STRING);
    case Type.Bool:
      return {
        type: { leaf: ScalarType.BOOL },
        open:
          ({ values }) =>
          (row) =>
            (asBuffer(values).readUInt8(row >> 3) & (1 << (row & 7))) !== 0,
      };
    case Type.Int:
      if (type.bitWidth === 64) return leaf(type.signed ? ScalarType.INT64 : ScalarType.UINT64);
      return leaf(type.signed ? ScalarType.INT32 : ScalarType.UINT32);
    case Type.Float:
      return leaf(type.precision === 2 ? ScalarType.DOUBLE : ScalarType.FLOAT);
    case Type.Decimal:
      return leaf(undefined, (raw: bigint) => decimalOf(BigInt(raw), type.scale));
    case Type.Date:
      return {
        type: { leaf: TIMESTAMP },
        open:
          ({ values }) =>
          (row) =>
            type.unit === 0 ? dayOf(values[row]) : Instant.of(BigInt(values[row]), 1e3),
      };
    case Type.Timestamp:
      return leaf(TIMESTAMP, (count: bigint) => Instant.of(count, perSecond));
    case Type.Time:
      return leaf(ScalarType.STRING, (count: number) => timeOfDay(BigInt(count), perSecond));
    case Type.Duration:
      return leaf('google.protobuf.Duration', (count: bigint) => durationOf(count, perSecond));
    case Type.Interval:
      return intervalDecoder(type);
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View:
      return bytesDecoder(field, true);
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
    case Type.FixedSizeBinary:
      return bytesDecoder(field, false);
    case Type.Map:
      return mapDecoder(field);
    case Type.Struct:
    case Type.Union:
      return structDecoder(type);
    case Type.Dictionary:
      return dictionaryDecoder(field);
    case Type.RunEndEncoded:
      return runsDecoder(type);
    default:
      // flechette has refused any type that is none of the five kinds of list.
      return listDecoder(field);
  }
}
