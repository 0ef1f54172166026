// Reads values as src/exec/group/group_table.h writes them, into owned ones.
import { decodeCanonical } from '../views/encoding/utf8.js';
import type { Memory } from '../views/memory/scope.js';
import { decodeJsonValue } from './json/values.js';
import { Kind, type ValueType } from './shape.js';

export class ValueReader {
  constructor(
    private readonly memory: Memory,
    private at: number,
  ) {}

  private take(size: number): number {
    return (this.at += size) - size;
  }

  takeReal(): number {
    return this.memory.data.getFloat64(this.take(8), true);
  }

  takeValue(type: ValueType): unknown {
    const { bytes, data } = this.memory;
    const { kind, least, most, shownAsText } = type;
    if (bytes[this.take(1)] === 0) return null;
    if (kind === Kind.Real) return this.takeReal();
    if (kind <= Kind.Bool || kind === Kind.Date) {
      const at = this.take(8);
      if (kind === Kind.Bool) return bytes[at] !== 0;
      if (typeof most === 'number') {
        const number = data.getInt32(at + 4, true) * 2 ** 32 + data.getUint32(at, true);
        return kind === Kind.Date ? new Date(number) : number;
      }
      const big = least < 0 ? data.getBigInt64(at, true) : data.getBigUint64(at, true);
      return shownAsText ? big.toString() : big;
    }
    const start = this.take(data.getUint32(this.take(4), true));
    if (kind === Kind.Text) return decodeCanonical(bytes, start, this.at);
    if (kind === Kind.Json) return decodeJsonValue(bytes, start, this.at);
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
