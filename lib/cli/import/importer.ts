// Stores rows, and decides between those that have one key.
import { oneOf, type Options } from '../command.js';
import type { Progress } from '../output.js';
import { explainUnique, type UniqueContext } from '../records/unique.js';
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
    private readonly target: Pick<UniqueContext, 'txn' | 'db' | 'schema'>,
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
          throw this.faultIn(row, error as Error);
        }
        progress.add();
      }
    }
  }

  private faultIn(row: Row<Value>, error: Error & { code?: string }): Error {
    const { code } = error;
    if (code !== 'ERR_UNIQUE_VIOLATION')
      return Object.assign(new InputFault(error.message, row.line, row.column), { code });
    // A row to merge is no whole record.
    const refused = this.options.merge ? undefined : this.format.encode(row.value);
    const { message } = explainUnique(error, {
      ...this.target,
      keyFormat: this.keys.format,
      refused,
    }) as Error;
    return Object.assign(new InputFault(message, row.line), { code });
  }

  private store(row: Row<Value>): void {
    const { format, keys, oldKeys, options, winner } = this;
    const key = keys.of(row);
    if (keys.isNumbered(row)) return void format.put(key, row.value);
    // A row to merge may lack fields that a whole record needs.
    const isOld = options.merge && oldKeys.has(key);
    if (!isOld && format.put(key, row.value, NEW_KEY)) return;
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
