// `db.updateMany`. Other threads list the matching keys, and short transactions change those records
// that still match. Pages of keys follow one another in key order, which no change can move, so each
// record comes once.
import { LmviewError } from '../../errors.js';
import { native } from '../../native/addon.js';
import { aborted, checkSignal } from '../../util/abort.js';
import { anything, callback, readOptions } from '../../util/options.js';
import { findKeys } from '../read/background.js';
import type { Unchecked } from '../read/queries.js';
import type { DbState } from '../state/db-state.js';
import { inRead } from '../state/txn-state.js';
import { callbackTxnOf, runCallback } from './callbacks.js';
import { STEP_MILLISECONDS, type WriteScheduler } from './scheduler.js';
import { openSearchToUpdate, Update } from './update.js';

const KEYS_PER_PAGE = 100_000;

interface Options {
  onProgress?: (progress: { done: number; total: number }) => void;
  signal?: unknown;
}

class Backfill {
  changed = 0;
  private done = 0;
  private total = 0;
  private readonly signal: AbortSignal | undefined;

  constructor(
    private readonly db: DbState,
    private readonly scheduler: WriteScheduler,
    private readonly update: Update,
    private readonly options: Options,
  ) {
    this.signal = checkSignal(options.signal);
  }

  async run(query: Unchecked & { offset?: unknown }): Promise<void> {
    const { limit = Infinity, orderBy } = query;
    const { signal } = this;
    await this.scheduler.flushed();
    let { after, offset } = query;
    for (
      let isFirst = true;
      isFirst || (after !== undefined && this.done < limit);
      isFirst = false
    ) {
      const page = await findKeys(this.db, {
        ...query,
        after,
        offset,
        // A change can move a record within a sort, so that is listed whole.
        limit: orderBy === undefined ? Math.min(limit - this.done, KEYS_PER_PAGE) : limit,
        total: isFirst && this.options.onProgress !== undefined,
        signal,
      });
      if (page.total) this.total = Math.min(page.total - Number(offset ?? 0), limit);
      await this.change(page.entries);
      [after, offset] = [page.after, undefined];
    }
    if (this.done < this.total || this.done === 0) this.report((this.total = this.done));
  }

  private async change(keys: Iterator<Buffer, void>): Promise<void> {
    for (let next = keys.next(); !next.done;) {
      if (this.signal?.aborted) throw aborted(this.signal);
      const [done, changed] = await this.scheduler.enqueue((txn) =>
        runCallback(txn, () => {
          const deadline = native.now() + STEP_MILLISECONDS;
          const counts = [0, 0];
          for (; !next.done && !this.signal?.aborted; next = keys.next()) {
            if (counts[0] > 0 && native.now() >= deadline) break;
            counts[0]++;
            if (this.update.apply(txn, next.value)) counts[1]++;
          }
          return counts;
        }),
      );
      this.changed += changed;
      this.report((this.done += done));
    }
  }

  private report(done: number): void {
    this.options.onProgress?.({ done, total: Math.max(this.total, done) });
  }
}

function prepare(
  db: DbState,
  scheduler: WriteScheduler,
  query: Unchecked,
  changes: unknown,
  given: Options | undefined,
): Backfill {
  if (callbackTxnOf(db.env)) {
    throw new LmviewError(
      'ERR_WRITE_IN_PROGRESS',
      'db.updateMany() takes transactions of its own. Within a write callback, use txn.updateMany().',
    );
  }
  db.env.checkWritable();
  const options = readOptions<Options>(given, { onProgress: callback, signal: anything });
  const update = new Update(db, changes);
  inRead(db.env, (txn) => update.narrowTo(openSearchToUpdate(txn, db, query)));
  return new Backfill(db, scheduler, update, options);
}

export async function backfill(
  db: DbState,
  scheduler: WriteScheduler,
  query: Unchecked,
  changes: unknown,
  options: Options | undefined,
): Promise<number> {
  let work: Backfill | undefined;
  try {
    work = prepare(db, scheduler, query, changes, options);
    await work.run({ ...query });
    return work.changed;
  } catch (error) {
    const changed = work?.changed ?? 0;
    if (work && error instanceof LmviewError)
      error.message += ` updateMany() had changed ${changed} records.`;
    if (Object.isExtensible(error)) Reflect.set(error as object, 'changed', changed);
    throw error;
  }
}
