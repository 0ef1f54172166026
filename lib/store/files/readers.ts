import { native } from '../../native/addon.js';
import type { EnvState } from '../state/env-state.js';
import { TxnState } from '../state/txn-state.js';

/** An open snapshot, of any process. */
export interface Reader {
  pid: number;
  /** The thread that first used this slot of the reader table, in hex. */
  thread: string;
  /** The commit that it reads: the `id` of its transaction. */
  txnId: number;
  /** How many commits have come since. The pages that those freed cannot be reused. */
  lag: number;
  /** Whether strings of this process, from `Text#pin`, hold this snapshot. */
  pinned: boolean;
  /** If a `beginRead()` of this Env has this snapshot: how long the oldest has been open. */
  ageMs?: number;
}

/** A process that has a file open twice reads under its pid plus a multiple of this. */
const PID_LIMIT = process.platform === 'linux' ? 2 ** 22 : Infinity;

/** The transactions of `beginRead()`, and the report on all readers. */
export class Readers {
  /** When each began. */
  private readonly open = new Map<TxnState, number>();

  constructor(private readonly env: EnvState) {}

  begin(): TxnState {
    const txn = TxnState.beginManualRead(this.env);
    this.open.set(txn, native.now());
    return txn;
  }

  end(txn: TxnState): void {
    this.open.delete(txn);
    txn.endRead();
  }

  endAll(): void {
    for (const txn of this.open.keys()) this.end(txn);
  }

  list(): Reader[] {
    const table = native.readerList(this.env.handle);
    const { lastTxnId } = native.info(this.env.handle) as { lastTxnId: number };
    const pinnedIds = native.pinnedIds(this.env.handle);
    const oldest = new Map([...this.open].reverse().map(([txn, began]) => [txn.id, began]));
    // Idle slots have "-" for an id, and are left out.
    return [...table.matchAll(/^ *(\d+) ([0-9a-f]+) (\d+)$/gm)].map(([, owner, thread, id]) => {
      const txnId = Number(id);
      const pid = Number(owner) % PID_LIMIT;
      const ours = pid === process.pid;
      const began = ours ? oldest.get(txnId) : undefined;
      return {
        pid,
        thread,
        txnId,
        lag: lastTxnId - txnId,
        pinned: ours && pinnedIds.includes(txnId),
        ...(began === undefined ? {} : { ageMs: Math.floor(native.now() - began) }),
      };
    });
  }
}
