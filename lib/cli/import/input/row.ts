import type { Message } from '../../../vendor/descriptors.js';

/** The most characters in one row, which bounds the memory that a wrong file takes. */
export const MAX_ROW = 64 * 2 ** 20;

export interface Row<Value = Message> {
  readonly message: Value;
  /** Where it starts. */
  readonly line: number;
  /** Where its key is. */
  readonly column: string | number;
  /** As JSON, if the row has one beside its message. */
  readonly key?: unknown;
}
