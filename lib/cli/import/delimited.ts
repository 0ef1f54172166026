// Protobuf messages that each follow their size, as `writeDelimitedTo` writes them.
import { message, unknownFields, validate } from '../../protobuf/index.js';
import type { DescMessage } from '../../vendor/descriptors.js';
import { CliError } from '../command.js';
import type { Schema } from '../schema/schema.js';
import type { Source } from './infer/source.js';
import { ByteStream } from './input/chunks.js';
import { InputFault } from './input/fault.js';
import type { InputFile } from './input/file.js';
import { MAX_ROW, type Row, type Rows } from './input/row.js';

/** A size of 64 bits takes this many bytes. */
const MAX_VARINT = 10;

/** Where the message at `at` starts and ends. Undefined if the bytes end within its size. */
function frameAt(bytes: Buffer, at: number): [start: number, end: number] | undefined {
  for (let [i, size] = [0, 0]; at + i < bytes.length; i++) {
    if (i === MAX_VARINT) return [at, Infinity];
    size += (bytes[at + i] & 0x7f) * 128 ** i;
    if (bytes[at + i] < 0x80) return [at + i + 1, at + i + 1 + size];
  }
  return undefined;
}

/** The format has no mark of its own. Text has no such control characters, and is hardly a message of this type. */
export function looksDelimited(head: Buffer, type: DescMessage): boolean {
  const frame = frameAt(head, 0);
  if (!frame || frame[0] === frame[1] || frame[1] > head.length) return false;
  if (!head.some((byte) => byte < 0x20 && !'\t\n\r'.includes(String.fromCharCode(byte))))
    return false;
  try {
    const view = message(type).decode(head.subarray(...frame));
    validate(view);
    return unknownFields(view).length === 0;
  } catch {
    return false;
  }
}

const needsSchema = (): never => {
  throw new CliError('Protobuf does not name its fields. Pass --proto FILE --type NAME.');
};

export class DelimitedSource implements Source {
  readonly unit = 'row';
  readonly infer = needsSchema;

  constructor(private readonly file: InputFile) {}

  json(): never {
    throw new CliError('Protobuf cannot be stored as JSON. Choose another --db, and pass --proto.');
  }

  /** Each as its bytes, so that fields which the schema lacks are kept. */
  async *messages({ type }: Schema): Rows<Uint8Array> {
    const codec = message(type);
    const stream = new ByteStream(this.file.bytes());
    let [line, wanted] = [1, 1];
    function* rowsOf(bytes: Buffer): Generator<Row<Uint8Array>> {
      for (let at = 0; ; line++) {
        const [start, end] = frameAt(bytes, at) ?? [bytes.length, bytes.length + 1];
        if (end - start > MAX_ROW)
          throw new InputFault('The message has more than 64 MiB, or this is no size.', line);
        if (end > bytes.length) {
          wanted = end - at;
          return stream.skip(at);
        }
        const value = bytes.subarray(start, (at = end));
        try {
          validate(codec.decode(value));
        } catch (error) {
          throw new InputFault((error as Error).message, line);
        }
        yield { value, line };
      }
    }
    for (let bytes; (bytes = await stream.look(wanted)).length > 0;) {
      if (bytes.length < wanted) throw new InputFault('The file ends within this message.', line);
      yield rowsOf(bytes);
    }
  }
}
