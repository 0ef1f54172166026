// Codecs for text. None writes a byte-order mark, a length or a terminator.
import { invalidValue, messageOf } from '../errors.js';
import { isText, storedBytes, Text } from '../views/text.js';
import { encodeLatin1, Form, formOf, type TextEncoding } from '../views/encoding/text-form.js';
import { decodeUtf8 } from '../views/encoding/decode.js';
import {
  type BuiltInCodec,
  defineCodec,
  type Encoded,
  identity,
  malformedValue,
  wellFormed,
} from './codec.js';

export type TextCodec = BuiltInCodec<Text, string | Text, string>;

/** A Text that is already stored this way keeps its bytes, even broken ones. */
function encoder(form: Form, encode: (text: string) => Encoded): (value: unknown) => Encoded {
  return (value) =>
    (typeof value !== 'string' && isText(value) && storedBytes(value, form)) ||
    encode(wellFormed(value));
}

const encodeUtf8 = encoder(Form.Utf8, identity);

function textCodec(holds: TextEncoding, encode: (value: unknown) => Encoded): TextCodec {
  const form = formOf(holds);
  return defineCodec({
    encode,
    read: (region, start, end) => Text.over(region, start, end, form),
    toOwned: (view) => view.toString(),
    holds,
  });
}

export const text: TextCodec = textCodec('utf8', encodeUtf8);

export const latin1: TextCodec = textCodec(
  'latin1',
  encoder(Form.Latin1, (value) => {
    const bytes = encodeLatin1(value);
    if (!bytes) throw invalidValue('text that Latin-1 can hold, up to U+00FF', value);
    return bytes;
  }),
);

export const utf16: TextCodec = textCodec(
  'utf16',
  encoder(Form.Utf16, (value) => Buffer.from(value, 'utf16le')),
);

export const string: BuiltInCodec<string, string | Text> = defineCodec({
  encode: encodeUtf8,
  read: (region, start, end) => decodeUtf8(region.bytes, start, end),
  toOwned: identity<string>,
  holds: 'utf8',
});

export const json: BuiltInCodec<unknown> = defineCodec({
  encode(value) {
    const source = JSON.stringify(value) as string | undefined;
    if (source === undefined) throw invalidValue('a value that JSON can hold', value);
    return source;
  },
  read(region, start, end): unknown {
    const source = decodeUtf8(region.bytes, start, end);
    try {
      return JSON.parse(source.charCodeAt(0) === 0xfeff ? source.slice(1) : source);
    } catch (cause) {
      throw malformedValue('json', JSON.stringify(messageOf(cause)), cause);
    }
  },
  toOwned: identity<unknown>,
  holds: 'json',
});
