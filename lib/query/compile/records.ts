// What a program says of the stored records: their content, and whether they may be compressed.
import type { RegionCodec } from '../../codecs/codec.js';
import { LmviewError } from '../../errors.js';
import type { MessageSchema } from '../../schema/schema.js';
import { ErrorPath } from '../error-path.js';
import { Content, Op, Program } from '../program.js';
import { shapeOfMessage } from '../protobuf-fields.js';
import { BYTES, type Shape, TEXT, type ValueType } from '../shape.js';

const CONTENTS = {
  utf8: Content.Utf8,
  latin1: Content.Latin1,
  utf16: Content.Utf16,
  bytes: Content.Bytes,
};

export const contentOf = ({ holds }: RegionCodec): Content =>
  typeof holds === 'string' ? CONTENTS[holds] : Content.Message;

export function putCompression(out: Program, { compression }: RegionCodec): void {
  if (!compression) return;
  out.put(Op.Compressed);
  out.put(compression.dictionary ? 1 : 0);
  if (compression.dictionary) out.putRun(compression.dictionary);
}

export function begin(codec: RegionCodec): Program {
  const out = Program.begin(contentOf(codec));
  putCompression(out, codec);
  return out;
}

/** What a condition on the values is about. `option` is the one that needs it. */
export function subjectOf({ holds }: RegionCodec, option: string): Shape | ValueType {
  if (typeof holds === 'object') return shapeOfMessage(holds as MessageSchema);
  if (holds !== undefined) return holds === 'bytes' ? BYTES : TEXT;
  throw new LmviewError(
    'ERR_UNSUPPORTED',
    `${option} needs values that the addon can read: those of message(), codec.bytes or a text codec. ` +
      'The codec must come from the same copy of lmview as the env, which a bundle can undo.',
  );
}

export function shapeOf(codec: RegionCodec, option: string): Shape {
  const subject = subjectOf(codec, option);
  if ('field' in subject) return subject;
  throw new ErrorPath(option).refuse("this database's values have no fields");
}
