// Keys that are made of a JSON record's properties.
import { codec } from '../../index.js';
import { isBeyondDouble, type JsonSource } from '../json-source.js';
import { encodeKey, type KeyFormat } from '../keys.js';
import { jsonNames, type Path, protoPath } from './paths.js';

type Item = string | number | bigint | boolean;

function itemAt(record: JsonSource, path: Path): Item {
  const source = record.at(jsonNames(path));
  if (!source || source.text === 'null')
    throw new Error(`It has no ${protoPath(path)}, which is its key.`);
  const { text } = source;
  if (/^[{[]/.test(text))
    throw new Error(`Its ${protoPath(path)} is not one number or text, so it cannot be a key.`);
  if (/^-?\d+$/.test(text) && isBeyondDouble(text)) return BigInt(text);
  const item = JSON.parse(text) as Item;
  if (typeof item !== 'number') return item;
  // Adding 0 turns -0 into 0.
  if (Math.abs(item) <= Number.MAX_SAFE_INTEGER) return item + 0;
  throw new Error(`Its key ${text} may have lost digits. Write it as a whole number.`);
}

/** From the first row, so a number gets the one format that takes any other number too. */
export function jsonKeyFormat(record: JsonSource, paths: readonly Path[]): KeyFormat {
  if (paths.length > 1) return 'tuple';
  const item = itemAt(record, paths[0]);
  if (typeof item === 'bigint' && BigInt.asUintN(64, item) === item) return 'uint64';
  return typeof item === 'string' ? 'text' : 'tuple';
}

export function jsonKeyOf(
  record: JsonSource,
  paths: readonly Path[],
  format: KeyFormat,
  native: boolean,
): Buffer {
  const items = paths.map((path) => itemAt(record, path));
  if (format === 'tuple') return codec.tuple.encode(items);
  if (items.length > 1) throw new Error('A key of several fields needs --key-format tuple.');
  // As text, 1.10 is another key than 1.1.
  const source = record.at(jsonNames(paths[0]));
  const given = format === 'text' && source?.isNumber ? source.text : String(items[0]);
  try {
    return encodeKey(given, format, native);
  } catch (error) {
    // It is the row's fault, and not the command line's.
    throw new Error((error as Error).message, { cause: error });
  }
}
