// The key of each row: its fields, the key that it comes with, or its number.
import { codec, type DatabaseFlags } from '../../index.js';
import type { Options } from '../command.js';
import { fromJsonKey, type KeyFormat, toJsonKey } from '../keys.js';
import { keyPathsOf } from '../schema/key-fields.js';
import type { Path } from '../schema/paths.js';
import type { Schema } from '../schema/schema.js';
import type { ValueFormat } from './formats.js';
import type { Row } from './input/row.js';
import { NEEDS_KEY, Numbering } from './numbering.js';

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
  private numbering: Numbering | undefined;
  private hasOwnKeys = false;

  /** @param lastKey Of the database, before the import. */
  constructor(
    private readonly schema: Schema,
    private readonly values: ValueFormat<Value>,
    private readonly flags: DatabaseFlags,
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
    const { paths, values } = this;
    const native = this.flags.integerKey;
    const { value, key } = row;
    const isNumbered = this.isNumbered(row);
    // A number could take the key of another row.
    if (isNumbered ? this.hasOwnKeys : this.numbering)
      throw new Error(`Some rows come with a key, and some do not. ${NEEDS_KEY}`);
    if (isNumbered) return (this.numbering ??= this.startNumbering()).next();
    this.hasOwnKeys = true;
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
    return JSON.stringify(
      toJsonKey(codec.bytes.decode(key), this.format ?? 'text', this.flags.integerKey),
    );
  }

  private startNumbering(): Numbering {
    if (this.options.merge) throw new Error(`--merge finds each record by its key. ${NEEDS_KEY}`);
    if (!this.lastKey) this.format ??= 'uint32';
    return new Numbering(this.format, this.flags, this.lastKey);
  }
}
