// JSON as a datum. JSON.parse would round numbers, and sort members whose names are numbers.
import { endOfString } from '../../json-source.js';
import { notice, quote } from '../../output.js';
import { type Datum, numberOf } from './datum.js';

/** No message is nested deeper. */
const MAX_DEPTH = 200;
const WORD = /[^\s,\]}]+/y;
const WORDS = new Map<string, Datum>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** @param text Valid JSON, in which commas and colons say no more than spaces do. */
export function datumOfJson(text: string): Datum {
  let at = 0;

  function peek(): string {
    while (text.charCodeAt(at) <= 0x20 || text[at] === ',' || text[at] === ':') at++;
    return text[at];
  }

  function readString(): string {
    const start = at;
    at = endOfString(text, start);
    const plain = text.slice(start + 1, at - 1);
    return plain.includes('\\') ? (JSON.parse(text.slice(start, at)) as string) : plain;
  }

  function readObject(depth: number): Datum {
    const members = new Map<string, Datum>();
    for (at++; peek() !== '}';) {
      const name = readString();
      if (members.has(name))
        notice(`An object has ${quote(name)} twice. The last one counts.`, 'repeated member');
      members.set(name, read(depth + 1));
    }
    at++;
    return members;
  }

  function read(depth: number): Datum {
    if (depth > MAX_DEPTH) throw new Error(`It is nested more than ${MAX_DEPTH} deep.`);
    const first = peek();
    if (first === '"') return readString();
    if (first === '{') return readObject(depth);
    if (first === '[') {
      const items = [];
      for (at++; peek() !== ']';) items.push(read(depth + 1));
      at++;
      return items;
    }
    WORD.lastIndex = at;
    WORD.test(text);
    const word = text.slice(at, (at = WORD.lastIndex));
    return first > '9' ? (WORDS.get(word) as Datum) : numberOf(word);
  }

  return read(0);
}

/** Undefined if the text is not JSON. */
export function tryJson(text: string): Datum | undefined {
  try {
    JSON.parse(text);
  } catch {
    return undefined;
  }
  return datumOfJson(text);
}
