// Transactions that the caller ends, and that may span `await`.
import { invalidThis, txnEnded } from '../errors.js';
import type { Readers } from './files/readers.js';
import { ReadTxn, setTxnState, txnStateOf } from './read-txn.js';
import type { TxnState } from './state/txn-state.js';
import { WriteTxn } from './write-txn.js';
import { ABORTED } from './write/end-write.js';
import { checkStackRoom } from './write/stack-room.js';
import { type WriteScheduler } from './write/scheduler.js';

/** From `beginRead()`. Until it ends, writers cannot reuse the pages of its snapshot. */
export class ManualReadTxn extends ReadTxn implements Disposable {
  readonly #readers: Readers;
  #ended = false;

  static #readersOf(txn: ManualReadTxn): Readers {
    try {
      return txn.#readers;
    } catch {
      throw invalidThis('ManualReadTxn');
    }
  }

  /** @internal */
  constructor(readers: Readers) {
    super(readers.begin());
    this.#readers = readers;
  }

  /** Ends the views and lets go of the snapshot, but leaves `renew()` possible. */
  reset(): void {
    ManualReadTxn.#readersOf(this).end(txnStateOf(this));
  }

  /** Ends the views, and moves to the latest snapshot. */
  renew(): void {
    ManualReadTxn.prototype.reset.call(this);
    if (this.#ended) throw txnEnded();
    setTxnState(this, this.#readers.begin());
  }

  /** Does nothing if it has ended already. */
  end(): void {
    ManualReadTxn.prototype.reset.call(this);
    this.#ended = true;
  }

  [Symbol.dispose](): void {
    ManualReadTxn.prototype.end.call(this);
  }
}

/** A forgotten write transaction would keep every other writer waiting. */
const forgotten = new FinalizationRegistry<{ state: TxnState; scheduler: WriteScheduler }>(
  ({ state, scheduler }) => {
    if (state.live) scheduler.end(ABORTED);
  },
);

/** From `beginWrite()`. Until it ends, every other writer waits, in every process. */
export class ManualWriteTxn extends WriteTxn implements Disposable {
  readonly #scheduler: WriteScheduler;

  /** @internal */
  constructor(scheduler: WriteScheduler) {
    const state = scheduler.begin(true);
    super(state);
    this.#scheduler = scheduler;
    forgotten.register(this, { state, scheduler }, this);
  }

  static #schedulerOf(txn: ManualWriteTxn): WriteScheduler {
    try {
      return txn.#scheduler;
    } catch {
      throw invalidThis('ManualWriteTxn');
    }
  }

  static #end(txn: ManualWriteTxn, commit: boolean): void {
    const scheduler = ManualWriteTxn.#schedulerOf(txn);
    const state = txnStateOf(txn);
    if (commit) state.checkUsable();
    checkStackRoom();
    forgotten.unregister(txn);
    if (state.live) scheduler.end(commit ? undefined : ABORTED);
  }

  /** Blocks until the writes are durable. If it throws, the transaction has been rolled back. */
  commit(): void {
    ManualWriteTxn.#end(this, true);
  }

  /** Does nothing if it has ended already. */
  abort(): void {
    ManualWriteTxn.#end(this, false);
  }

  /** Aborts, unless it has been committed. */
  [Symbol.dispose](): void {
    ManualWriteTxn.#end(this, false);
  }
}
