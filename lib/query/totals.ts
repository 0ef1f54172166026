// Reads an aggregate's result, which src/exec/aggregate/aggregator.h describes, into owned objects.
import type { Fields } from '../schema/schema.js';
import { setOwn } from '../util/set-own.js';
import { decodeUtf8 } from '../views/encoding/decode.js';
import type { Memory } from '../views/memory/scope.js';
import { Kind, type ValueType } from './shape.js';

export interface Column {
  readonly path: string;
  readonly type: ValueType;
  /** The path, for a program. */
  readonly words: Int32Array;
  readonly signature: string;
}

/** In the order of the result. */
export type TotalsShape = Readonly<
  Record<'groupBy' | 'sum' | 'avg' | 'min' | 'max', Column[] | undefined>
>;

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
      if (groupBy) total.group = this.takeColumns(groupBy);
      total.count = this.takeReal();
      if (sum) total.sum = this.takeColumns(sum);
      if (avg) total.avg = this.takeColumns(avg);
      if (min) total.min = this.takeColumns(min);
      if (max) total.max = this.takeColumns(max);
      // Without a row there is no group, not even one of no paths.
      if (!groupBy || total.count !== 0) this.totals.push(total);
    }
    return this.left > 0;
  }

  result(): Fields | Fields[] {
    return this.shape.groupBy ? this.totals : this.totals[0];
  }

  private takeColumns(columns: readonly Column[]): Fields {
    const values: Fields = {};
    for (const { path, type } of columns) setOwn(values, path, this.takeValue(type));
    return values;
  }

  private take(size: number): number {
    return (this.at += size) - size;
  }

  private takeReal(): number {
    return this.memory.data.getFloat64(this.take(8), true);
  }

  private takeValue(type: ValueType): unknown {
    const { bytes, data } = this.memory;
    const { kind, least, most, shownAsText } = type;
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
      const copy = type.newBytes?.(this.at - start) ?? Buffer.allocUnsafe(this.at - start);
      bytes.copy(copy, 0, start, this.at);
      return copy;
    }
    // The last two are big-endian, with their sign bits flipped.
    const upper = data.getBigUint64(start) - 2n ** 63n;
    if (kind === Kind.WideInteger) return (upper << 64n) + data.getBigUint64(start + 8);
    const timestamp = { seconds: upper, nanos: data.getUint32(start + 8) - 2 ** 31 };
    return type.newTimestamp?.(timestamp) ?? timestamp;
  }
}
