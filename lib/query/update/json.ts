// Changes to JSON values. src/format/json/editor.cc reads their steps.
import { messageOf, show } from '../../errors.js';
import { encodeCanonical } from '../../views/encoding/utf8.js';
import { MAX_DEPTH } from '../error-path.js';
import { namesIn } from '../json/fields.js';
import { pastLimit, type Program } from '../program.js';
import {
  Action,
  badChange,
  checkFinite,
  pathWords,
  putArithmetic,
  type PutEdit,
  remember,
} from './edit.js';

const known = new Map<string, Int32Array>();

function wordsOf(out: Program, path: string): Int32Array {
  const names = namesIn(path);
  if (names.length > MAX_DEPTH) throw pastLimit(`${MAX_DEPTH} levels`);
  return pathWords(out, path, () => {
    for (const name of names) {
      out.putRun(encodeCanonical(name));
      out.putRun(Buffer.from(JSON.stringify(name)));
    }
  });
}

function textOf(path: string, value: unknown): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch (cause) {
    throw badChange(path, messageOf(cause), cause);
  }
  // JSON.stringify makes null of NaN, and of a Date that is not valid.
  if (text !== undefined && (text !== 'null' || value === null)) return text;
  throw badChange(path, `JSON cannot hold ${show(value)}`);
}

export const putJsonEdit: PutEdit = (out, path, operator, operand) => {
  out.putAll(known.get(path) ?? remember(known, path, wordsOf(out, path)));
  if (operator === undefined) return out.put(Action.Unset);
  if (operator !== 'set' && operator !== 'push')
    return putArithmetic(out, operator, checkFinite(path, operator, operand));
  const values: unknown[] = operator === 'push' && Array.isArray(operand) ? operand : [operand];
  const text = Array.from(values, (value) => textOf(path, value)).join();
  out.put(operator === 'set' ? Action.Set : Action.Push);
  if (!out.putShortText(text)) out.putRun(Buffer.from(text));
};
