// One row of JSON: its syntax, and whether it is a line that `query` has printed.
import type { Options } from '../../command.js';
import type { JsonObject } from '../../../vendor/descriptors.js';
import { countLines, InputFault } from '../input/fault.js';
import type { JsonText } from './objects.js';

export function faultAt(
  { text, line, column }: JsonText,
  offset: number,
  message: string,
): InputFault {
  const lineStart = text.lastIndexOf('\n', offset - 1) + 1;
  return new InputFault(
    message,
    line + countLines(text, offset),
    lineStart > 0 ? offset - lineStart + 1 : column + offset,
  );
}

export function parseRow(source: JsonText): JsonObject {
  try {
    return JSON.parse(source.text) as JsonObject;
  } catch (error) {
    const { message } = error as Error;
    const near = /^Unexpected token '(.)', (?:\.\.\.)?"(.*)"(?:\.\.\.)? is not/s.exec(message);
    const offset = near
      ? source.text.indexOf(near[2]) + (message.includes('..."') ? 10 : near[2].indexOf(near[1]))
      : Number(/at position (\d+)/.exec(message)?.[1] ?? 0);
    throw faultAt(
      source,
      Math.max(offset, 0),
      `This is not JSON: ${message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, '')}.`,
    );
  }
}

/** What --rows says of each row, unless it names an array. */
export const rowKind = ({ rows }: Options): 'messages' | 'entries' | undefined =>
  rows === 'messages' || rows === 'entries' ? rows : undefined;

/** Whether it has the properties of a line that `query` prints, and no others. A score may be data. */
export function hasEntryNames(row: object, options: Options): boolean {
  if (!('key' in row && 'value' in row)) return false;
  const mayHaveScore = rowKind(options) === 'entries';
  return Object.keys(row).filter((name) => name !== 'score' || !mayHaveScore).length === 2;
}
