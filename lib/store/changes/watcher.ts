// `db.watch`. It copies a few changes at a time, and so holds no snapshot while its loop runs.
import { codeOf, invalidThis, LmviewError, messageOf } from '../../errors.js';
import { afterTurn, native, Reg, registers } from '../../native/addon.js';
import { compileRows } from '../../query/compile/search.js';
import type { Program } from '../../query/program.js';
import { checkSignal, whenAborted } from '../../util/abort.js';
import { anything, readOptions } from '../../util/options.js';
import { type DbState, describeDatabase } from '../state/db-state.js';
import { Stage } from '../state/env-state.js';
import { inRead } from '../state/txn-state.js';
import { type AnyChange, ChangeBatch } from './change-batch.js';
import { commitWaitersOf } from './commit-waiters.js';
import { endOfLog } from './log.js';
import { fromText } from './position.js';

type Result = IteratorResult<AnyChange, undefined>;

/** A call of `next` that waits. */
interface Request {
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

const RULES = { after: anything, where: anything, signal: anything };

function wordingGap(error: unknown, db: DbState): unknown {
  if (codeOf(error) !== 'ERR_CHANGES_GAP') return error;
  return new LmviewError(
    'ERR_CHANGES_GAP',
    `The changes to ${describeDatabase(db.slot.name)} after that position are not all known: ` +
      `${messageOf(error)}. Read the records again, and watch from that transaction's changePosition().`,
  );
}

class Feed {
  private readonly program: Program;
  private readonly signal: AbortSignal | undefined;
  private position: Buffer;
  private batch: ChangeBatch | undefined = undefined;
  private readonly requests: Request[] = [];
  private stopListening: (() => void) | undefined = undefined;
  private hasEnded = false;

  constructor(
    private readonly db: DbState,
    options: object | undefined,
  ) {
    const { after, where, signal } = readOptions<Record<keyof typeof RULES, unknown>>(
      options as never,
      RULES,
    );
    db.env.checkNotClosing();
    this.signal = checkSignal(signal);
    this.program = compileRows(db.value.codec, { where }, () => undefined).program.finish();
    this.position =
      after === undefined ? inRead(db.env, (txn) => endOfLog(txn, db)) : fromText(after);
  }

  next(): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.signal?.aborted || this.db.env.stage !== Stage.Open) this.end();
      if (this.hasEnded) return resolve({ done: true, value: undefined });
      if (this.requests.push({ resolve, reject }) > 1) return;
      if (this.batch?.hasNext) return this.serve();
      this.listen();
      // A loop that catches up would otherwise keep the event loop from turning.
      afterTurn(this.serve);
    });
  }

  readonly end = (): void => {
    this.hasEnded = true;
    this.batch = undefined;
    this.stopListening?.();
    for (const { resolve } of this.requests.splice(0)) resolve({ done: true, value: undefined });
  };

  /** Only while a call waits, so that a watcher which is dropped leaves nothing behind. */
  private listen(): void {
    const { env } = this.db;
    const stopWatching = whenAborted(this.signal, this.end);
    env.closeListeners.add(this.end);
    this.stopListening = () => {
      this.stopListening = undefined;
      stopWatching?.();
      env.closeListeners.delete(this.end);
      commitWaitersOf(env).remove(this.serve);
    };
  }

  private readonly serve = (): void => {
    const { requests } = this;
    if (this.db.env.stage !== Stage.Open) return this.end();
    try {
      while (requests.length > 0) {
        const batch = this.batch?.hasNext ? this.batch : this.read();
        if (!batch) return;
        const value = batch.take();
        requests.shift()?.resolve({ done: false, value });
      }
      this.stopListening?.();
    } catch (error) {
      requests.shift()?.reject(wordingGap(error, this.db));
      this.end();
    }
  };

  /** If it finds no change to give, it sees to it that `serve` is called again. */
  private read(): ChangeBatch | undefined {
    const { db, position } = this;
    const [seenId, bytes] = inRead(db.env, (txn) => {
      const { id } = txn;
      txn.enter(db);
      registers[Reg.Flags] = 0;
      return [id, native.readChanges(this.program.buffer, position)] as const;
    });
    const batch = (this.batch = new ChangeBatch(db, bytes));
    this.position = batch.end;
    if (batch.hasNext) return batch;
    if (batch.end.equals(position)) commitWaitersOf(db.env).add(seenId, this.serve);
    else afterTurn(this.serve);
    return undefined;
  }
}

/** What `db.watch` gives. `return`, or disposing of it, ends it even while a `next` waits. */
export class Watcher<Change> implements AsyncIterableIterator<Change>, AsyncDisposable {
  readonly #feed: Feed;

  /** @internal */
  constructor(db: DbState, options: object | undefined) {
    this.#feed = new Feed(db, options);
  }

  next(): Promise<IteratorResult<Change, undefined>> {
    if (!(#feed in Object(this))) return Promise.reject(invalidThis('watcher'));
    return this.#feed.next() as Promise<IteratorResult<Change, undefined>>;
  }

  return(): Promise<IteratorResult<Change, undefined>> {
    if (!(#feed in Object(this))) return Promise.reject(invalidThis('watcher'));
    this.#feed.end();
    return Promise.resolve({ done: true, value: undefined });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Watcher.prototype.return.call(this);
  }
}
