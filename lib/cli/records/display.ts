// How `get` and `scan` read keys from the command line, and show keys and values.
import { type Bytes, codec, type ReadTxn } from '../../index.js';
import { message, type MessageCodec, validate } from '../../protobuf/index.js';
import { CliError, oneOf, type Options, type RawDatabase } from '../command.js';
import {
  encodeKey,
  KEY_FORMATS,
  type KeyFormat,
  type KeyKinds,
  doubtTextKeys,
  nativeFormat,
  toJsonKey,
  usualKeyFormat,
} from '../keys.js';
import { JsonSource } from '../json-source.js';
import { asJsonLine, escapeBytes, toJsonLine } from '../output.js';
import { storedText } from '../schema/detect.js';
import { isJsonType } from '../schema/json-type.js';
import { keyKindsOf } from '../schema/key-fields.js';
import { parseProto } from '../schema/proto-files.js';
import {
  chosenSchema,
  type Schema,
  storedSchema,
  valueCodecOf,
  wantsJson,
  withProtoFile,
} from '../schema/schema.js';

/** A .proto file's messages are shown as protobufjs names their fields. */
function valueCodec(stored: Schema | undefined, options: Options): MessageCodec<unknown> {
  const { proto, include = [], type = '', compressed = stored?.compressed } = options;
  const parsed =
    proto !== undefined &&
    withProtoFile(
      options,
      (path, set) =>
        !set && message<unknown>(parseProto(path, include, false).root.lookupType(type)),
    );
  if (!parsed) return valueCodecOf(chosenSchema(stored, options));
  return compressed ? codec.compressed(parsed) : parsed;
}

/** Throws if it is not JSON. */
export function jsonOf(value: Bytes): JsonSource {
  const text = storedText(value).replace(/^\ufeff/, '');
  JSON.parse(text);
  return JsonSource.compacted(text);
}

const asJson = (shown: unknown): string =>
  shown instanceof JsonSource ? shown.text : JSON.stringify(shown);

export class Display {
  readonly format: 'text' | 'hex' | 'json';
  /** Whether a value is shown as its bytes, and not as a message or a number. */
  readonly showsBytes: boolean;
  readonly keyKinds: KeyKinds;
  private readonly keyFormat: KeyFormat;
  /** The first key, if keys are text only because nothing says otherwise. */
  private readonly doubted: Bytes | undefined;
  private readonly holdsJson: boolean;
  private readonly values: MessageCodec<unknown> | undefined;

  /** @param firstKey Tells the size of an integerKey database's keys. */
  constructor(
    txn: ReadTxn,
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
    const stored = this.format === 'hex' ? undefined : storedSchema(txn, db);
    const usual =
      stored?.keyFormat ?? usualKeyFormat(db, firstKey, this.format === 'hex' ? 'hex' : 'text');
    this.keyFormat = oneOf('key-format', options['key-format'] ?? usual, KEY_FORMATS);
    this.keyKinds = stored ? keyKindsOf(stored) : [];
    if (usual === 'text' && !(stored?.keyFormat ?? options['key-format'])) this.doubted = firstKey;
    this.holdsJson =
      (wantsJson(options) || isJsonType(stored?.type)) &&
      isJsonType(chosenSchema(stored, options).type);
    const holdsMessages = proto !== undefined || stored !== undefined || options.as === 'protobuf';
    this.values = holdsMessages && !this.holdsJson ? valueCodec(stored, options) : undefined;
    this.showsBytes = !this.values && !this.holdsJson && !db.flags.integerDup;
  }

  parseKey(given: string, kinds = this.keyKinds): Buffer {
    doubtTextKeys(this.doubted);
    return encodeKey(given, this.keyFormat, this.db.flags.integerKey, kinds);
  }

  /** An entry, or the parts of it that are given, as one line. */
  line(key: Bytes | undefined, value: Bytes | undefined): string {
    const shownKey = key && this.show(key, this.keyFormat, this.db.flags.integerKey);
    const shownValue = value && this.showValue(value);
    if (this.format === 'json') {
      if (!(shownValue instanceof JsonSource))
        return toJsonLine({ key: shownKey, value: shownValue });
      return asJsonLine(`{"key":${asJson(shownKey ?? null)},"value":${shownValue.text}}`);
    }
    const cells = [shownKey, shownValue].filter((cell) => cell !== undefined);
    return `${cells.map((cell) => (typeof cell === 'string' ? cell : asJsonLine(asJson(cell)).trimEnd())).join('\t')}\n`;
  }

  private showValue(value: Bytes): unknown {
    if (this.format === 'hex') return this.show(value, 'hex', false);
    if (this.holdsJson) return jsonOf(value);
    if (!this.values)
      return this.show(value, this.db.flags.integerDup ? nativeFormat(value) : 'text', true);
    const view = this.values.decode(value);
    validate(view);
    return view;
  }

  private show(view: Bytes, format: KeyFormat, native: boolean): unknown {
    return format === 'text' && this.format !== 'json'
      ? escapeBytes(view.copy())
      : toJsonKey(view, format, native);
  }
}
