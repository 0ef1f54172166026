// Which field each column of a table holds.
import {
  fieldNamed,
  isPlainMessage,
  leafOf,
  noSuchField,
  type Path,
  protoPath,
} from '../../schema/paths.js';
import type { DescMessage } from '../../../vendor/descriptors.js';
import { loosely } from './cells.js';
import { InputFault, quote } from '../input/fault.js';

/** No header names a field further down, and types can be recursive. */
const MAX_DEPTH = 8;

function loosePaths(type: DescMessage, name: string, depth: number): Path[] {
  return type.fields.flatMap((field): Path[] => {
    const start = [field.name, field.jsonName].map(loosely).find((each) => name.startsWith(each));
    if (start === name) return [[field]];
    if (
      !start ||
      field.fieldKind !== 'message' ||
      !isPlainMessage(field.message) ||
      depth === MAX_DEPTH
    )
      return [];
    return loosePaths(field.message, name.slice(start.length), depth + 1).map((rest) => [
      field,
      ...rest,
    ]);
  });
}

function exactPath(type: DescMessage, [name, ...rest]: readonly string[]): Path | undefined {
  const field = fieldNamed(type, name);
  if (!field || rest.length === 0) return field && [field];
  const inner =
    field.fieldKind === 'message' &&
    isPlainMessage(field.message) &&
    exactPath(field.message, rest);
  return inner ? [field, ...inner] : undefined;
}

/** The fields that a heading may stand for. */
export function pathsFor(type: DescMessage, heading: string): Path[] {
  const exact = heading.length < 1000 && exactPath(type, heading.trim().split('.'));
  return exact ? [exact] : loosePaths(type, loosely(heading), 0);
}

export const columnName = (index: number, heading = ''): string =>
  `${index + 1}${heading.trim() && ` (${heading.trim().slice(0, 60)})`}`;

/** Undefined for a column that has no heading, or is skipped. */
export function readHeader(
  type: DescMessage,
  headings: readonly string[],
  line: number,
  skipsUnknown: boolean,
): (Path | undefined)[] {
  const taken: string[] = [];
  return headings.map((heading, i) => {
    const fault = (message: string): InputFault =>
      new InputFault(message, line, columnName(i, heading));
    const paths = heading.trim() === '' ? [] : pathsFor(type, heading);
    if (paths.length === 0 && (skipsUnknown || heading.trim() === '')) return undefined;
    if (paths.length === 0)
      throw fault(
        `${noSuchField(type, heading.slice(0, 60))} To leave the column out, pass --skip-unknown; if there is no header, --columns.`,
      );
    if (paths.length > 1)
      throw fault(
        `${quote(heading)} could be ${paths.map(protoPath).join(' or ')}. Rename the column.`,
      );
    const name = `${protoPath(paths[0])}.`;
    if (taken.some((other) => other.startsWith(name) || name.startsWith(other)))
      throw fault(`Another column holds ${leafOf(paths[0]).name} too. Rename or remove one.`);
    taken.push(name);
    return paths[0];
  });
}
