// An errand that the writer thread begins while this one is still queuing its writes. It commits only
// after `close`, so the code that queues them sees none.
import { native, Reg, registers } from '../../native.js';
import { type Errand, stageRun } from './errand.js';
import type { Job } from './jobs.js';
import { checkStackRoom } from './stack-room.js';

/** These bound the pages that its transaction holds. */
const MAX_WRITES = 100_000;
const MAX_BYTES = 16 << 20;

export class EarlyErrand {
  /** Those that the writer thread has been given. */
  readonly jobs: Errand[number][] = [];
  private writes = 0;
  private bytes = 0;
  private isFull = false;

  constructor(
    private readonly handle: number,
    private readonly first: Job,
  ) {}

  /** Hands over the jobs before `stop`, as far as it can. The rest stay queued for later. */
  extend(stop: Job | undefined): void {
    if (this.isFull) return;
    this.isFull = true;
    try {
      // Both sides must count the same writes, so nothing may fail between the two.
      checkStackRoom();
      const from = this.jobs.length > 0 ? this.jobs[this.jobs.length - 1].next : this.first;
      const run = stageRun(from, stop, MAX_WRITES - this.writes, MAX_BYTES - this.bytes);
      registers[Reg.Handle] = this.handle;
      native.feedErrand();
      for (const job of run.jobs) this.jobs.push(job);
      this.writes += run.writes;
      this.bytes += run.bytes;
      this.isFull = run.next !== stop;
    } catch {
      // The write that led here has been accepted all the same.
    }
  }

  /** Lets it commit. False if it has no jobs, and must be withdrawn. */
  close(): boolean {
    this.extend(undefined);
    if (this.jobs.length === 0) return false;
    registers[Reg.Handle] = this.handle;
    native.closeErrand();
    return true;
  }
}
