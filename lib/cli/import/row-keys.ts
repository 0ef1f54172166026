// The key of each row: its fields, the key that it comes with, or its number.
import { codec } from '../../index.js';
import type { Options } from '../command.js';
import { fromJsonKey, type KeyFormat, toJsonKey } from '../keys.js';
import { keyPathsOf } from '../schema/key-fields.js';
import type { Path } from '../schema/paths.js';
import type { Schema } from '../schema/schema.js';
import type { ValueFormat } from './formats.js';
import type { Row } from './input/row.js';

const NEEDS_KEY = 'Name the field that is the key, with --key.';

function formatOfKey(key: unknown): KeyFormat {
  if (typeof key === 'string' && /^(\d+|([\da-f]{2})+)$/.test(key))
    throw new Error(
      `The key "${key}" could be text, hex or a number. Pass --key-format, or --key with its field.`,
    );
  if (typeof key === 'bigint') return 'uint64';
  return typeof key === 'number' ? 'uint32' : Array.isArray(key) ? 'tuple' : 'text';
}

export class RowKeys<Value> {
  /** Where nothing else has settled it, the first row does. */
  format: KeyFormat | undefined;
  private readonly paths: readonly Path[];
  private number: number | undefined;

  /**
   * @param native Whether integer keys are in the machine's byte order.
   * @param lastKey Of the database, before the import.
   */
  constructor(
    private readonly schema: Schema,
    private readonly values: ValueFormat<Value>,
    private readonly native: boolean,
    private readonly lastKey: Buffer | undefined,
    private readonly options: Options,
  ) {
    this.paths = keyPathsOf(schema);
    this.format = schema.keyFormat;
  }

  isNumbered({ key }: Row<Value>): boolean {
    return key === undefined && this.paths.length === 0;
  }

  of(row: Row<Value>): Buffer {
    const { paths, values, native } = this;
    const { value, key } = row;
    if (this.isNumbered(row)) return this.nextNumber();
    if (key === undefined || this.options.key) {
      this.format ??= values.keyFormatOf?.(value, paths);
      return values.keyOf(value, paths, this.format ?? 'text', native);
    }
    this.format ??= formatOfKey(key);
    const given = fromJsonKey(typeof key === 'bigint' ? String(key) : key, this.format, native);
    if (paths.length === 0 || given.equals(values.keyOf(value, paths, this.format, native)))
      return given;
    throw new Error(
      `Its key differs from its ${this.schema.keyFields?.join()}. To take the key from there, pass --key.`,
    );
  }

  shown(key: Buffer): string {
    return JSON.stringify(toJsonKey(codec.bytes.decode(key), this.format ?? 'text', this.native));
  }

  private nextNumber(): Buffer {
    this.number = (this.number ?? this.lastNumber()) + 1;
    if (this.number > (this.format === 'uint32' ? 2 ** 32 - 1 : Number.MAX_SAFE_INTEGER))
      throw new Error(`No number is left after the last key. ${NEEDS_KEY}`);
    const key =
      this.format === 'uint32'
        ? codec.uint32.encode(this.number)
        : codec.uint64.encode(BigInt(this.number));
    return this.native ? key.reverse() : key;
  }

  private lastNumber(): number {
    const { lastKey } = this;
    if (this.options.merge) throw new Error(`--merge finds each record by its key. ${NEEDS_KEY}`);
    if (!lastKey) this.format ??= 'uint32';
    if (this.format !== 'uint32' && this.format !== 'uint64')
      throw new Error(
        `Rows are numbered only under keys that are known to be uint32 or uint64. ${NEEDS_KEY}`,
      );
    return lastKey ? Number(JSON.parse(this.shown(lastKey))) : 0;
  }
}
