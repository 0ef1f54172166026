// Parsing the CEL of an option, and pointing at what is wrong in it.
import { CliError } from '../../command.js';
import type * as Cel from '../../../vendor/cel.js';
import { mendConstants } from './constants.js';
import { type Expr, Unfit } from './literals.js';

/** The calls that macros such as `exists` were written as, by the ids of their expansions. */
export type Macros = Readonly<Record<string, Expr | undefined>>;

/** An error whose last two lines point at a place in the source. */
function pointing(option: string, source: string, offset: number, message: string): CliError {
  const at = offset + Math.max(source.slice(offset).search(/\S/), 0);
  const from = Math.max(0, at - 60);
  const shown = source.slice(from, at + 60).replace(/\s/g, ' ');
  return new CliError(`--${option}, column ${at + 1}: ${message}`, undefined, [
    shown,
    `${' '.repeat(at - from)}^`,
  ]);
}

function hintAt(source: string, offset: number, message = ''): string {
  if (/^\s*(=[^=]|(and|or|like)\b)/i.test(source.slice(offset))) return ' Write ==, && and ||.';
  // The parser also takes the start of `true_count` for a keyword.
  const isKeyword =
    message.startsWith('reserved') || /\b(true|false)$/.test(source.slice(0, offset));
  return isKeyword ? ' If that is the name of a field, write this["name"].' : '';
}

/** Parses an option's CEL for `read`, whose `Unfit` becomes an error that points at its place. */
export function translate<T>(
  option: string,
  source: string,
  read: (expr: Expr, macros: Macros) => T,
): T {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loading it takes a tenth of a second
  const { parse } = require('../../../vendor/cel.js') as typeof Cel;
  let parsed;
  try {
    parsed = parse(source);
  } catch (error) {
    const { location, rawMessage } = error as {
      location?: { start: { offset: number } };
      rawMessage?: string;
    };
    const offset = location?.start.offset ?? 0;
    const hint = hintAt(source, offset, rawMessage);
    throw pointing(
      option,
      source,
      offset,
      `This is not valid CEL from here on: ${rawMessage ?? (error as Error).message}.${hint}`,
    );
  }
  const { macroCalls = {}, positions = {} } = parsed.sourceInfo ?? {};
  try {
    mendConstants(parsed.expr, source, positions);
    return read(parsed.expr, macroCalls);
  } catch (error) {
    if (!(error instanceof Unfit)) throw error;
    throw pointing(option, source, positions[String(error.expr.id)] ?? 0, error.message);
  }
}
