// Reads an aggregate's result, which src/exec/aggregate/aggregator.h describes, into owned objects.
import type { Fields } from '../schema/schema.js';
import { setOwn } from '../util/set-own.js';
import { decodeUtf8 } from '../views/encoding/decode.js';
import type { Memory } from '../views/memory/scope.js';
import { Kind, type QueryField, type ValueType } from './fields.js';

export interface Column {
  readonly path: string;
  /** The last of the path. */
  readonly field: QueryField;
  /** The path, for a program. */
  readonly words: Int32Array;
  readonly signature: string;
}

/** In the order of the result. */
export type TotalsShape = Readonly<
  Record<'groupBy' | 'sum' | 'avg' | 'min' | 'max', Column[] | undefined>
>;

const enum Cell {
  Value,
  Sum,
  Average,
}

export class TotalsReader {
  private left: number;
  private readonly totals: Fields[] = [];

  constructor(
    private readonly shape: TotalsShape,
    private readonly memory: Memory,
    private at: number,
  ) {
    this.left = this.takeReal();
  }

  /** Reads up to this many groups, and tells whether there are more. */
  read(most: number): boolean {
    const { groupBy, sum, avg, min, max } = this.shape;
    for (; this.left > 0 && most > 0; this.left--, most--) {
      const total: Fields = {};
      if (groupBy) total.group = this.takeColumns(groupBy, Cell.Value);
      total.count = this.takeReal();
      if (sum) total.sum = this.takeColumns(sum, Cell.Sum);
      if (avg) total.avg = this.takeColumns(avg, Cell.Average);
      if (min) total.min = this.takeColumns(min, Cell.Value);
      if (max) total.max = this.takeColumns(max, Cell.Value);
      // Without a row there is no group, not even one of no paths.
      if (!groupBy || total.count !== 0) this.totals.push(total);
    }
    return this.left > 0;
  }

  result(): Fields | Fields[] {
    return this.shape.groupBy ? this.totals : this.totals[0];
  }

  private takeColumns(columns: readonly Column[], cell: Cell): Fields {
    const values: Fields = {};
    for (const { path, field } of columns) {
      const value =
        cell === Cell.Value ? this.takeValue(field) : this.takeSum(field, cell === Cell.Average);
      setOwn(values, path, value);
    }
    return values;
  }

  private take(size: number): number {
    return (this.at += size) - size;
  }

  private takeReal(): number {
    return this.memory.data.getFloat64(this.take(8), true);
  }

  private takeSum(field: QueryField, average: boolean): number | bigint | null {
    const type = field.type as ValueType;
    const items = this.takeReal();
    const sum = type.kind === Kind.Real ? this.takeReal() : this.takeInteger();
    if (average) return items === 0 ? null : Number(sum) / items;
    return typeof type.most === 'bigint' ? BigInt(sum) : Number(sum);
  }

  /** Of 128 bits. Most fit a number, which saves the bigints. */
  private takeInteger(): number | bigint {
    const { data } = this.memory;
    const at = this.take(16);
    const upper = data.getInt32(at + 4, true);
    const sign = upper >> 31;
    const small =
      upper >> 20 === sign && data.getInt32(at + 8) === sign && data.getInt32(at + 12) === sign;
    if (small) return upper * 2 ** 32 + data.getUint32(at, true);
    return (data.getBigInt64(at + 8, true) << 64n) + data.getBigUint64(at, true);
  }

  private takeValue(field: QueryField): unknown {
    const { bytes, data } = this.memory;
    const { kind, least, most, shownAsText } = field.type as ValueType;
    if (bytes[this.take(1)] === 0) return null;
    if (kind === Kind.Real) return this.takeReal();
    if (kind <= Kind.Bool) {
      const at = this.take(8);
      if (kind === Kind.Bool) return bytes[at] !== 0;
      if (typeof most === 'number')
        return least < 0 ? data.getInt32(at, true) : data.getUint32(at, true);
      const big = least < 0 ? data.getBigInt64(at, true) : data.getBigUint64(at, true);
      return shownAsText ? big.toString() : big;
    }
    const start = this.take(data.getUint32(this.take(4), true));
    if (kind === Kind.Text) return decodeUtf8(bytes, start, this.at);
    if (kind === Kind.Bytes) {
      const copy = field.owner.library.newBytes(this.at - start);
      bytes.copy(copy, 0, start, this.at);
      return copy;
    }
    const seconds = data.getBigUint64(start) - 2n ** 63n;
    const timestamp = { seconds, nanos: data.getUint32(start + 8) - 2 ** 31 };
    return field.message?.create?.(timestamp) ?? timestamp;
  }
}
