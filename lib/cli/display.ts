// How `get` and `scan` read keys from the command line, and show keys and values.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type * as Protobuf from 'protobufjs';
import { type Bytes, codec } from '../index.js';
import { message, validate } from '../protobuf/index.js';
import { CliError, Exit, oneOf, type Options, type RawDatabase } from './command.js';
import { escapeBytes, toJsonLine } from './output.js';

type Format = 'text' | 'hex' | 'uint32' | 'uint64';

/** The size of the integers that LMDB compares natively, or 0. */
function integerSize(isInteger: boolean, sample: Bytes | undefined): number {
  return isInteger ? (sample?.byteLength ?? 4) : 0;
}

function readInteger(bytes: Buffer, native: boolean): number | string {
  const ordered = native ? bytes.reverse() : bytes;
  const value = ordered.length === 4 ? codec.uint32.decode(ordered) : codec.uint64.decode(ordered);
  // JSON's numbers do not hold 64 bits.
  return typeof value === 'number' ? value : value.toString();
}

/** Beside lmview, or else in the project that the command is run in. */
function loadProtobufjs(): typeof Protobuf {
  for (const from of [__filename, resolve('package.json')]) {
    try {
      return createRequire(from)('protobufjs') as typeof Protobuf;
    } catch {
      continue;
    }
  }
  throw new CliError('--proto needs protobufjs: run "npm install protobufjs".', Exit.Failed);
}

function messageReader(file: string, typeName: string): (bytes: Bytes) => unknown {
  const protobuf = loadProtobufjs();
  let values;
  try {
    const [first, second] = readFileSync(file);
    if (first + second === 0xff + 0xfe || first === 0 || second === 0) {
      throw new Error('it is UTF-16. Save it as UTF-8');
    }
    values = message(protobuf.loadSync(file).lookupType(typeName));
  } catch (error) {
    throw new CliError(
      `Cannot load ${typeName} from ${file}: ${(error as Error).message}.`,
      Exit.Failed,
    );
  }
  return (bytes) => {
    const view = values.decode(bytes);
    validate(view);
    return view;
  };
}

export class Display {
  readonly format: 'text' | 'hex' | 'json';
  /** Whether a value is shown as its bytes, and not as a message or a number. */
  readonly showsBytes: boolean;
  private readonly keyFormat: Format;
  private readonly readMessage: ((bytes: Bytes) => unknown) | undefined;

  /** @param firstKey Tells the size of an integerKey database's keys. */
  constructor(
    private readonly db: RawDatabase,
    firstKey: Bytes | undefined,
    options: Options,
  ) {
    const { proto, type } = options;
    if ((proto === undefined) !== (type === undefined))
      throw new CliError('--proto and --type go together.');
    this.format = oneOf('format', options.format ?? 'text', ['text', 'hex', 'json']);
    if (proto !== undefined && this.format === 'hex')
      throw new CliError('--proto does not go with --format hex.');
    const size = integerSize(db.flags.integerKey, firstKey);
    const usual = size ? `uint${size * 8}` : this.format === 'hex' ? 'hex' : 'text';
    this.keyFormat = oneOf('key-format', options['key-format'] ?? usual, [
      'text',
      'hex',
      'uint32',
      'uint64',
    ]);
    this.readMessage = proto === undefined ? undefined : messageReader(proto, type as string);
    this.showsBytes = !this.readMessage && !db.flags.integerDup;
  }

  parseKey(given: string): Buffer {
    const { keyFormat } = this;
    if (keyFormat === 'text') return Buffer.from(given);
    if (keyFormat === 'hex') {
      if (/^([0-9a-f]{2})*$/i.test(given)) return Buffer.from(given, 'hex');
    } else if (/^\d+$/.test(given) && BigInt(given) < 2n ** (keyFormat === 'uint32' ? 32n : 64n)) {
      const bytes =
        keyFormat === 'uint32'
          ? codec.uint32.encode(Number(given))
          : codec.uint64.encode(BigInt(given));
      return this.db.flags.integerKey ? bytes.reverse() : bytes;
    }
    throw new CliError(`${JSON.stringify(given)} is no ${keyFormat} key. See --key-format.`);
  }

  /** An entry, or the parts of it that are given, as one line. */
  line(key: Bytes | undefined, value: Bytes | undefined): string {
    const shownKey = key && this.show(key, this.keyFormat, this.db.flags.integerKey);
    const shownValue = value && this.showValue(value);
    if (this.format === 'json') return toJsonLine({ key: shownKey, value: shownValue });
    const cells = [shownKey, shownValue].filter((cell) => cell !== undefined);
    return `${cells.map((cell) => (typeof cell === 'string' ? cell : toJsonLine(cell).trimEnd())).join('\t')}\n`;
  }

  private showValue(value: Bytes): unknown {
    if (this.readMessage) return this.readMessage(value);
    if (this.format === 'hex') return this.show(value, 'hex', false);
    const size = integerSize(this.db.flags.integerDup, value);
    return this.show(value, size === 0 ? 'text' : size === 4 ? 'uint32' : 'uint64', true);
  }

  private show(view: Bytes, format: Format, native: boolean): unknown {
    const bytes = view.copy();
    if (format === 'hex') return bytes.toString('hex');
    if (format === 'text') {
      if (this.format !== 'json') return escapeBytes(bytes);
      return isUtf8(bytes) ? bytes.toString() : { hex: bytes.toString('hex') };
    }
    if (bytes.length === (format === 'uint32' ? 4 : 8)) return readInteger(bytes, native);
    throw new CliError(`It has ${bytes.length} bytes, so it is no ${format}.`, Exit.Failed);
  }
}
