import { invalidArgument, LmviewError, show } from '../errors.js';

/** Gives what a value should have been, or undefined if it is fine. */
export type Rule = (value: unknown) => string | undefined;

export const boolean: Rule = (value) => (typeof value === 'boolean' ? undefined : 'true or false');

export const callback: Rule = (value) => (typeof value === 'function' ? undefined : 'a function');

/** For options that are checked where they are used. */
export const anything: Rule = () => undefined;

export function integer(min: number, max: number): Rule {
  return (value) =>
    Number.isInteger(value) && (value as number) >= min && (value as number) <= max
      ? undefined
      : `an integer from ${min} to ${max}`;
}

export function checkArgument(name: string, rule: Rule, value: unknown): void {
  const expected = rule(value);
  if (expected !== undefined) throw invalidArgument(name, expected, value);
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw invalidArgument(name, 'a function', value);
}

export function invalidOption(name: string, expected: string, value: unknown): LmviewError {
  return new LmviewError('ERR_INVALID_OPTION', `${name} must be ${expected}, not ${show(value)}.`);
}

export function unknownOption(name: string, known: readonly string[]): LmviewError {
  return new LmviewError(
    'ERR_INVALID_OPTION',
    `There is no option ${show(name)}. The options are ${known.join(', ')}.`,
  );
}

export function checkIsOptions(options: unknown): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalidOption('The options', 'an object', options);
  }
}

/** Checks every option, and gives a plain copy without those that are undefined. */
export function readOptions<T extends object>(
  options: T | undefined,
  rules: Readonly<Record<keyof T, Rule>>,
): Partial<T> {
  const checked: Partial<T> = {};
  if (options === undefined) return checked;
  checkIsOptions(options);
  for (const name in options) {
    if (!Object.hasOwn(rules, name)) throw unknownOption(name, Object.keys(rules));
    const value = options[name];
    if (value === undefined) continue;
    const expected = rules[name](value);
    if (expected !== undefined) throw invalidOption(name, expected, value);
    checked[name] = value;
  }
  return checked;
}
