// What a program says of the stored records: their content, and whether they may be compressed.
import type { RegionCodec } from '../../codecs/codec.js';
import { LmviewError } from '../../errors.js';
import type { MessageSchema } from '../../schema/schema.js';
import { ErrorPath } from '../error-path.js';
import { JSON_SHAPE } from '../json/fields.js';
import { Content, Op, Program } from '../program.js';
import { shapeOfMessage } from '../protobuf-fields.js';
import { BYTES, type Shape, TEXT, type ValueType, whyNoFields } from '../shape.js';

const CONTENTS = {
  utf8: Content.Utf8,
  latin1: Content.Latin1,
  utf16: Content.Utf16,
  bytes: Content.Bytes,
  json: Content.Json,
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

/** Its name, and what to use instead. */
function describeUnreadable({ keyLayout, callsUser, compression }: RegionCodec): [string, string] {
  const use = 'Store them with codec.json or message()';
  if (callsUser)
    return [
      'a codec of your own',
      `${use}. If it is one of those, it comes from another copy of lmview than the env, as a bundle can cause`,
    ];
  if (keyLayout) return [`codec.${keyLayout}`, use];
  return compression
    ? [
        'codec.compressed around codec.compressed, or around a codec for keys',
        `${use}, compressed once`,
      ]
    : ['this codec', use];
}

/** What a condition on the values is about. `option` is the one that needs it. */
export function subjectOf(codec: RegionCodec, option: string): Shape | ValueType {
  const { holds } = codec;
  if (typeof holds === 'object') return shapeOfMessage(holds as MessageSchema);
  if (holds !== undefined) return holds === 'json' ? JSON_SHAPE : holds === 'bytes' ? BYTES : TEXT;
  const [name, instead] = describeUnreadable(codec);
  throw new LmviewError(
    'ERR_UNSUPPORTED',
    `${option} cannot read values that are stored with ${name}. ${instead}.`,
  );
}

export function shapeOf(codec: RegionCodec, option: string): Shape {
  const subject = subjectOf(codec, option);
  if ('field' in subject) return subject;
  throw new ErrorPath(option).refuse(`it names a field. ${whyNoFields(subject)}`);
}
