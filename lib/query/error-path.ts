// Where in a query its compiler has come to, for errors and for limits.
import { LmviewError, show } from '../errors.js';
import { pastLimit } from './program.js';

export const MAX_DEPTH = 64;
const MAX_CONDITIONS = 10_000;
const MAX_ITEMS = 100_000;

export class ErrorPath {
  private readonly steps: (string | number)[];
  /** The most levels that it has been down. */
  deepest = 0;
  private depth = 0;
  private conditions = 0;
  private items = 0;

  constructor(option: string) {
    this.steps = [option];
  }

  /** For the next query. */
  resetCounts(): void {
    this.conditions = this.items = 0;
  }

  /** Into a property or an item, which counts as a condition. */
  enter(step: string | number): void {
    this.countCondition();
    this.steps.push(step);
  }

  leave(): void {
    this.steps.pop();
  }

  /** Runs `work` one step and one level further in. */
  within<T>(step: string | number, work: () => T): T {
    this.enter(step);
    this.descend();
    const result = work();
    this.ascend();
    this.leave();
    return result;
  }

  /** Refuses all but an object that has no other properties than these. */
  readObject<Name extends string>(
    given: unknown,
    names: readonly Name[],
  ): Partial<Record<Name, unknown>> {
    if (!isPlain(given)) throw this.expected(`an object with ${names.join(', ')}`, given);
    const other = Object.keys(given).find((name) => !names.includes(name as Name));
    if (other === undefined) return given as Partial<Record<Name, unknown>>;
    throw this.refuse(`it has no option ${show(other)}. There are ${names.join(', ')}`);
  }

  /** For `offset`, `limit` and their like. */
  readInteger(given: unknown, least = 0): number {
    if (Number.isSafeInteger(given) && (given as number) >= least) return given as number;
    throw this.expected(`an integer from ${least}`, given);
  }

  countCondition(): void {
    if (++this.conditions > MAX_CONDITIONS) throw pastLimit('10,000 conditions');
  }

  countItems(count: number): void {
    if ((this.items += count) > MAX_ITEMS) throw pastLimit('100,000 items in its lists');
  }

  descend(): void {
    if (++this.depth > MAX_DEPTH) throw pastLimit(`${MAX_DEPTH} levels`);
    if (this.depth > this.deepest) this.deepest = this.depth;
  }

  ascend(): void {
    this.depth--;
  }

  refuse(reason: string): LmviewError {
    return new LmviewError('ERR_INVALID_OPTION', `Bad ${this.toString()}: ${reason}.`);
  }

  expected(what: string, value: unknown): LmviewError {
    if (value === undefined) return this.refuse(`it is undefined. Leave it out, or give ${what}`);
    return this.refuse(`expected ${what}, not ${show(value)}`);
  }

  /** As `expected`, for what cannot be left out. */
  required(what: string, value: unknown): LmviewError {
    return value === undefined
      ? this.refuse(`it is missing. Give ${what}`)
      : this.expected(what, value);
  }

  private toString(): string {
    const word = (step: string | number): string =>
      typeof step === 'string' && /^[\w$.]{1,200}$/.test(step) ? `.${step}` : `[${show(step)}]`;
    return this.steps.map(word).join('').slice(1);
  }
}

/** Not an instance of a class, whose getters a loop over its properties would miss. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  // This saves a call into the runtime.
  if (value.constructor === Object) return true;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
