// Stores rows, and decides between those that have one key.
import { oneOf, type Options } from '../command.js';
import type { Progress } from '../output.js';
import type { OldKeys } from './duplicates.js';
import type { ValueFormat } from './formats.js';
import { InputFault } from './input/fault.js';
import type { Row, Rows } from './input/row.js';
import type { RowKeys } from './row-keys.js';

const NEW_KEY = { noOverwrite: true };

export class Importer<Value> {
  private readonly winner: 'first' | 'last' | undefined;

  constructor(
    private readonly format: ValueFormat<Value>,
    private readonly keys: RowKeys<Value>,
    private readonly oldKeys: OldKeys,
    private readonly options: Options,
  ) {
    const given = options['on-duplicate'];
    if (given !== undefined) this.winner = oneOf('on-duplicate', given, ['first', 'last']);
  }

  async storeAll(batches: Rows<Value>, progress: Progress): Promise<void> {
    for await (const rows of batches) {
      for (const row of rows) {
        try {
          this.store(row);
        } catch (error) {
          const { message, code } = error as Error & { code?: string };
          throw Object.assign(new InputFault(message, row.line, row.column), { code });
        }
        progress.add();
      }
    }
  }

  private store(row: Row<Value>): void {
    const { format, keys, oldKeys, options, winner } = this;
    const key = keys.of(row);
    // A row to merge may lack fields that a whole record needs.
    const isOld = options.merge && oldKeys.has(key);
    if (!isOld && format.put(key, row.value, NEW_KEY)) return;
    if (keys.isNumbered(row))
      throw new Error(
        `Its number, ${keys.shown(key)}, is taken. Name the field that is the key, with --key.`,
      );
    const isFirst = oldKeys.isFirstUse(key);
    if (!isFirst && !winner)
      throw new Error(
        `The key ${keys.shown(key)} comes twice. To keep one of its rows, pass --on-duplicate first or last.`,
      );
    if ((options['no-overwrite'] && oldKeys.has(key)) || !(isFirst || winner === 'last')) return;
    if (options.merge) format.merge(key, row.value);
    else format.put(key, row.value);
  }
}
