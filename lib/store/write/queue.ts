// The writes that wait for their turn, in order.
import type { Encoded } from '../../codecs/codec.js';
import type { DbState } from '../state/db-state.js';
import { Burst } from './burst.js';
import { MIN_WRITES } from './errand.js';
import { type Job, PlainJob } from './jobs.js';

export class Queue {
  head: Job | undefined = undefined;
  tail: Job | undefined = undefined;
  /** The tail, if it is a burst that may still grow. */
  private open: Burst | undefined = undefined;
  /** How many plain writes have come in a row since `seal`. */
  private streak = 0;

  add(job: Job): void {
    if (this.tail) this.tail.next = job;
    this.head ??= job;
    this.tail = job;
    this.open = undefined;
    this.streak = job instanceof PlainJob || job instanceof Burst ? this.streak + 1 : 0;
  }

  /** Undefined unless the write has become part of a burst. */
  addToBurst(
    db: DbState,
    key: Encoded,
    value: Encoded | undefined,
    bits: number,
  ): Promise<boolean> | undefined {
    if (this.streak < MIN_WRITES) return undefined;
    const burst = this.open?.isFull === false ? this.open : new Burst();
    const written = burst.add(db, key, value, bits);
    if (!written) this.streak = 0;
    if (!written || burst === this.open) return written;
    this.add(burst);
    this.open = burst;
    return written;
  }

  /** Call before its jobs are read, so that none changes afterwards. */
  seal(): void {
    this.open = undefined;
    this.streak = 0;
  }

  /** Call before this thread runs a batch, which stops at the next burst. */
  splitHead(): void {
    this.seal();
    if (!(this.head instanceof Burst)) return;
    const [first, last] = this.head.split();
    if (this.tail === this.head) this.tail = last;
    this.head = first;
  }

  /** Drops the jobs before this one, or all. */
  resumeAt(job: Job | undefined): void {
    this.head = job;
    if (job) return;
    this.tail = undefined;
    this.seal();
  }
}
