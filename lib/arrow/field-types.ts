// The Arrow types of keys, and of values whose types a schema or a query tells.
import type { RegionCodec } from '../codecs/codec.js';
import { show } from '../errors.js';
import { concat, lastOf, listWordsOf, stepsTo } from '../query/compile/columns.js';
import { Content, Op, pastLimit } from '../query/program.js';
import { type Field, Kind, type Shape, type ValueType } from '../query/shape.js';
import {
  type Builder,
  Conversion,
  converting,
  listBuilder,
  type Member,
  plainBuilder,
  structBuilder,
} from './builders.js';
import { PER_SECOND, type PlainKind, type TimeUnit } from './types.js';

/** What to make of a value that does not fit its column. */
export interface Complaint {
  readonly code: string;
  /** Undefined for the key. */
  readonly column?: string;
  readonly advice: string;
}

/** Each message may be a struct within a list, and Arrow's readers refuse types that nest 64 deep. */
const MAX_NESTED_MESSAGES = 20;
/** A schema whose messages use one another can spell out to any size. */
const MAX_FIELDS = 10_000;

const TEXT_KEYS: Readonly<Record<string, Conversion | undefined>> = {
  utf8: Conversion.Utf8,
  json: Conversion.Utf8,
  latin1: Conversion.Latin1,
  utf16: Conversion.Utf16,
};

function integerKindOf({ least, most }: ValueType): PlainKind {
  if (most < 2 ** 32) return least < 0 ? 'int32' : 'uint32';
  return least < 0 ? 'int64' : 'uint64';
}

const timeBuilder = (unit: TimeUnit): Builder => ({
  ...plainBuilder('int64'),
  type: { kind: 'timestamp', unit },
});

/** Those of one export. `label` is always the path of a column, for errors. */
export class FieldTypes {
  /** By the text that the addon reports. */
  readonly complaints = new Map<string, Complaint>();
  hasTimestamps = false;
  private fields = 0;
  /** The messages that are being spelt out, the innermost last. */
  private readonly open: Shape[] = [];

  constructor(private readonly timeUnit: TimeUnit) {}

  ofKey({ keyLayout, holds, compression }: RegionCodec, isNative: boolean): Builder {
    const text = typeof holds === 'string' && !compression ? TEXT_KEYS[holds] : undefined;
    const complaint = this.complain(`is no ${keyLayout ?? 'text'} key that Arrow can hold.`, {
      code: 'ERR_MALFORMED_VALUE',
      advice: 'Open the database with the codec that wrote its keys, or with codec.bytes.',
    });
    if (keyLayout === 'uint32' || keyLayout === 'uint64') {
      const order = isNative ? Conversion.LittleEndian : Conversion.BigEndian;
      const option = keyLayout === 'uint32' ? 4 : 8;
      return converting(order, plainBuilder(keyLayout), { option, complaint });
    }
    const conversion = keyLayout === 'tuple' ? Conversion.TupleJson : text;
    if (conversion === undefined) return plainBuilder('binary');
    return converting(conversion, plainBuilder('utf8'), { complaint });
  }

  ofValue(type: ValueType, label: string): Builder {
    const { kind, enumeration } = type;
    if (enumeration)
      return converting(Conversion.EnumName, plainBuilder('utf8'), { names: enumeration.names });
    if (kind === Kind.Integer) return plainBuilder(integerKindOf(type));
    if (kind === Kind.Real) return plainBuilder(type.isFloat ? 'float32' : 'float64');
    if (kind === Kind.Timestamp) return this.ofTimestamp(label);
    if (kind === Kind.Date) return timeBuilder('ms');
    if (kind === Kind.WideInteger) return plainBuilder('decimal128');
    return plainBuilder(kind === Kind.Bool ? 'bool' : kind === Kind.Text ? 'utf8' : 'binary');
  }

  /** What lies at a path through Protobuf messages. */
  ofPath(fields: readonly Field[], label: string): Omit<Member, 'name'> {
    if (++this.fields > MAX_FIELDS)
      throw pastLimit('10,000 fields in Arrow, nested ones included. Name some in select');
    const [steps, last] = [stepsTo(fields), lastOf(fields)];
    const { cardinality, type, inner } = last;
    const value = type ? this.ofValue(type, label) : this.ofMessage(last, inner as Shape, label);
    if (cardinality !== 'single') {
      const builder = listBuilder(cardinality, Content.Message, listWordsOf([last]), value);
      return { column: concat(...steps, [Op.WholeValue]), builder };
    }
    const read = type ? last.read : concat(last.enter, [Op.WholeValue]);
    return { column: concat(...steps, read), builder: value };
  }

  /** Calls `work` as within a record of this shape. */
  within<T>(shape: Shape, work: () => T): T {
    this.open.push(shape);
    const result = work();
    this.open.pop();
    return result;
  }

  /** No Arrow type can contain itself, and Parquet has no empty struct. Such a message stays encoded. */
  private ofMessage({ cardinality }: Field, shape: Shape, label: string): Builder {
    const { open } = this;
    const names = shape.names?.() ?? [];
    const isCut = open.includes(shape) || open.length >= MAX_NESTED_MESSAGES || names.length === 0;
    if (isCut && cardinality !== 'map') return plainBuilder('binary');
    const memberOf = (field: Field): Member => {
      const name = field.protoName as string;
      return { name, ...this.ofPath([field], `${label}.${name}`) };
    };
    const members = this.within(shape, () =>
      names.map((name) => memberOf(shape.field(name) as Field)),
    );
    return structBuilder(Content.Message, members);
  }

  private ofTimestamp(column: string): Builder {
    const { timeUnit } = this;
    this.hasTimestamps = true;
    const complaint = this.complain(
      `has a Timestamp in ${show(column)} that timeUnit '${timeUnit}' cannot hold.`,
      {
        code: 'ERR_OUT_OF_RANGE',
        column,
        advice:
          "'us' holds every year, and 'ns' every fraction from 1677 to 2262. " +
          'Otherwise select its seconds and its nanos.',
      },
    );
    const option = PER_SECOND[timeUnit];
    return converting(Conversion.Timestamp, timeBuilder(timeUnit), { option, complaint });
  }

  /** The text has a dot, and so cannot be the name of a computed value that is out of range. */
  private complain(text: string, complaint: Complaint): string {
    this.complaints.set(text, complaint);
    return text;
  }
}
