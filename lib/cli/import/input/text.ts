// From a file's bytes to its text, however it was encoded.
import { isAscii, isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { CliError } from '../../command.js';
import { notice } from '../../output.js';
import { countLines, InputFault } from './fault.js';
import { HEAD_SIZE, type InputFile } from './file.js';

/** Windows-1252 from 0x80 on, which some releases of Node decode as Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

const fromWindows1252 = (bytes: Buffer): string =>
  bytes
    .toString('latin1')
    .replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252[char.charCodeAt(0) - 0x80]);

/** Whole characters of UTF-8; bytes that Windows-1252 lacks; more accents in a row than a Western word has; or a symbol within a word. */
const NOT_WESTERN =
  /(?<![\x80-\xff])(?:[\xc2-\xc5\xce-\xd1][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})+(?![\x80-\xff])|[\x81\x8d\x8f\x90\x9d]|[\xa1-\xff]{4}|[a-z][\xa1-\xac\xaf\xb1\xb3\xb6\xb8\xb9\xbc-\xbf][a-z]/;

/** Gives text up to a fault, and then whether there was one. */
type Decoder = (bytes: Buffer | undefined) => [text: string, fault?: string];

/** The bytes at the end that may be the start of a character. */
function unfinished(bytes: Buffer): number {
  let size = 0;
  while (size < 64 && size < bytes.length && bytes[bytes.length - 1 - size] >= 0x80) size++;
  if (size < 64) return size;
  for (size = 1; size < 4 && bytes[bytes.length - size] < 0xc0;) size++;
  return size;
}

/** UTF-8, or if its first bytes past ASCII are not that, Windows-1252. */
function guessingDecoder(isKnownUtf8: boolean): Decoder {
  let encoding = isKnownUtf8 ? 'utf8' : undefined;
  let held: Buffer = Buffer.alloc(0);
  return (chunk) => {
    const all = chunk ? Buffer.concat([held, chunk]) : held;
    const bytes = all.subarray(0, all.length - (chunk ? unfinished(all) : 0));
    held = all.subarray(bytes.length);
    if (isAscii(bytes)) return [bytes.toString('latin1')];
    if (!encoding && !isUtf8(bytes))
      notice('The file is not UTF-8, so it is read as Windows-1252. See --encoding.');
    encoding ??= isUtf8(bytes) ? 'utf8' : 'windows-1252';
    if (encoding === 'utf8') {
      if (isUtf8(bytes)) return [bytes.toString()];
      const again = Buffer.from(bytes.toString());
      return [
        bytes.toString(
          'utf8',
          0,
          bytes.findIndex((byte, i) => byte !== again[i]),
        ),
        'This is not UTF-8, as the rest is. Mend it, or name the encoding with --encoding.',
      ];
    }
    const at = bytes.toString('latin1').search(NOT_WESTERN);
    if (at < 0) return [fromWindows1252(bytes)];
    return [
      fromWindows1252(bytes.subarray(0, at)),
      'The file is not all UTF-8, and this does not look like Windows-1252. Name the encoding with --encoding.',
    ];
  };
}

function namedDecoder(name: string): Decoder {
  let strict: TextDecoder;
  try {
    strict = new TextDecoder(name, { fatal: true });
  } catch {
    throw new CliError(
      `--encoding takes a name such as utf-8 or windows-1250, not ${JSON.stringify(name)}.`,
    );
  }
  if (strict.encoding === 'utf-8') return guessingDecoder(true);
  if (strict.encoding === 'windows-1252') return (bytes) => [bytes ? fromWindows1252(bytes) : ''];
  return (bytes) => {
    try {
      return [strict.decode(bytes, { stream: bytes !== undefined })];
    } catch {
      return [
        new TextDecoder(name).decode(bytes).split('\ufffd')[0],
        `This is not ${strict.encoding}. Name the encoding with --encoding.`,
      ];
    }
  };
}

function decoderFor(head: Buffer, encoding: string | undefined): Decoder {
  const start = head.toString('hex', 0, 4);
  if (/^(504b0304|d0cf11e0)/.test(start))
    throw new InputFault('This is a workbook or an archive. Save it as CSV.', 1);
  if (/^(fffe0000|0000feff)/.test(start))
    throw new InputFault('This is UTF-32. Save it as UTF-8.', 1);
  // A byte-order mark is surer than an option.
  const marked = { fffe: 'utf-16le', feff: 'utf-16be', efbb: 'utf-8' }[start.slice(0, 4)];
  const unmarked = head[0] === 0 ? 'utf-16be' : head[1] === 0 ? 'utf-16le' : undefined;
  const name = marked ?? encoding ?? unmarked;
  return name === undefined ? guessingDecoder(false) : namedDecoder(name);
}

export interface Sample {
  readonly text: string;
  readonly isWhole: boolean;
}

/** Gives the text of each chunk, and at the end, without one, the rest. */
function textReader(head: Buffer, encoding: string | undefined): (bytes?: Buffer) => string {
  const decode = decoderFor(head, encoding);
  let [line, column] = [1, 1];
  return (bytes) => {
    const [decoded, fault] = decode(bytes);
    const text = line === 1 && column === 1 ? decoded.replace(/^\ufeff+/, '') : decoded;
    const lastBreak = text.lastIndexOf('\n');
    line += countLines(text);
    column = lastBreak < 0 ? column + text.length : text.length - lastBreak;
    if (fault) throw new InputFault(fault, line, column);
    return text;
  };
}

export function sampleOf({ head }: InputFile, encoding: string | undefined): Sample {
  const take = textReader(head, encoding);
  const isWhole = head.length < HEAD_SIZE;
  return { text: take(head) + (isWhole ? take() : ''), isWhole };
}

export async function* readText(
  file: InputFile,
  encoding: string | undefined,
): AsyncGenerator<string> {
  const take = textReader(file.head, encoding);
  for await (const bytes of file.bytes()) yield take(bytes);
  yield take();
}
