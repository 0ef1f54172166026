// What the record formats share in compiling one change. src/format/edit.h gives the grammar of the
// words, and has the same numbers.
import { LmviewError, show } from '../../errors.js';
import { isPlain } from '../error-path.js';
import type { Program } from '../program.js';

export const enum Action {
  Unset,
  Set,
  Push,
  Add,
  Multiply,
}

export const enum OperandKind {
  Positive,
  Negative,
  Real,
}

const OPERATORS = ['set', 'increment', 'decrement', 'multiply', 'push'] as const;
const MAX_KNOWN_PATHS = 1024;
const MAX_LABEL = 200;

export type Operator = (typeof OPERATORS)[number];

/** Appends the edits for one path. A plain value has the operator `set`, and a plain null none. */
export type PutEdit = (
  out: Program,
  path: string,
  operator: Operator | undefined,
  operand: unknown,
) => void;

export const badChange = (path: string, reason: string, cause?: unknown): LmviewError =>
  new LmviewError(
    'ERR_INVALID_VALUE',
    `Bad change to ${show(path)}: ${reason}.`,
    cause === undefined ? undefined : { cause },
  );

const isOperator = (name: string): name is Operator => OPERATORS.includes(name as Operator);

/** An object that has nothing but operators is no value. */
export function operatorOf(path: string, change: unknown): Operator | undefined {
  if (!isPlain(change)) return undefined;
  let [first, count]: [Operator | undefined, number] = [undefined, 0];
  for (const name in change) {
    if (!isOperator(name)) return undefined;
    first ??= name;
    count++;
  }
  if (count > 1) throw badChange(path, 'it has more than one operator');
  return first;
}

/** The words of an edit's label, and of the steps that `putSteps` puts. */
export function pathWords(out: Program, path: string, putSteps: () => void): Int32Array {
  return out.apart(() => {
    out.putRun(Buffer.from(path.slice(0, MAX_LABEL)));
    const start = out.size;
    out.put(0);
    putSteps();
    out.words[start] = 4 * (out.size - start - 1);
  });
}

export function putArithmetic(out: Program, operator: Operator, operand: number | bigint): void {
  const number = operator === 'decrement' ? -operand : operand;
  out.put(operator === 'multiply' ? Action.Multiply : Action.Add);
  if (typeof number === 'number' && !Number.isSafeInteger(number)) {
    out.put(OperandKind.Real);
    return out.putReal(number);
  }
  out.put(number < 0 ? OperandKind.Negative : OperandKind.Positive);
  out.putInteger(number < 0 ? -number : number);
}

export function checkFinite(path: string, operator: Operator, operand: unknown): number {
  if (Number.isFinite(operand)) return operand as number;
  throw badChange(path, `${operator} takes a finite number, not ${show(operand)}`);
}

/** The paths of the first updates are worked out once. */
export function remember<T>(known: Map<string, T>, path: string, target: T): T {
  if (known.size < MAX_KNOWN_PATHS && path.length < 256) known.set(path, target);
  return target;
}
