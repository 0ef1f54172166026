// Plain jobs need no JS, so the writer thread can apply a run of them by itself: all of them, or on
// any error none, which leaves them to be run on this thread.
import type { Encoded } from '../../codecs/codec.js';
import { Limit, native, Reg, registers } from '../../native/addon.js';
import { EntryJob, type Job, PlainJob, PutManyJob } from './jobs.js';
import { StagedWrites } from './staged-writes.js';

/** Ahead of other jobs, fewer writes are not worth a commit of their own. */
const MIN_WRITES = 512;
/** These bound how long staging a batch, and settling it, keep the event loop. */
const MAX_WRITES = 20_000;
const MAX_BYTES = 8 << 20;

/** Copying a long value for the writer thread would take as long as storing it here. */
const isLong = (value: Encoded | undefined): boolean =>
  typeof value === 'string'
    ? value.length > Limit.StagedValue
    : typeof value === 'object' && value.byteLength > Limit.StagedValue;

function isStageable(job: Job | undefined): job is EntryJob | PutManyJob {
  if (!(job instanceof PlainJob) || job.declined || job.failed || job.db.slot.retired) return false;
  return !(job instanceof EntryJob && isLong(job.value));
}

/** Whether a job is worth a native batch by itself. */
export const isLoad = (job: Job | undefined): boolean =>
  job instanceof PutManyJob && isStageable(job) && job.staged.count >= MIN_WRITES;

/** Whether the plain jobs from this one on are many, or all that there are. */
function isWorthStaging(head: Job): boolean {
  let job: Job | undefined = head;
  for (let writes = 0; job && writes < MIN_WRITES; job = job.next) {
    if (!isStageable(job)) return false;
    writes += job instanceof PutManyJob ? job.staged.count : 1;
  }
  return true;
}

export class NativeBatch {
  readonly jobs: (EntryJob | PutManyJob)[] = [];
  readonly chunks: Buffer[] = [];

  /** Stages the run of jobs from this one on, if that is worth it. */
  static startingAt(head: Job): NativeBatch | undefined {
    const batch = isWorthStaging(head) ? new NativeBatch(head) : undefined;
    return batch?.jobs.length ? batch : undefined;
  }

  private constructor(head: Job) {
    let entries = new StagedWrites();
    let [writes, bytes] = [0, 0];
    const append = (staged: StagedWrites): void => {
      if (staged.count === 0) return;
      for (const chunk of staged.chunks()) this.chunks.push(chunk);
      writes += staged.count;
      bytes += staged.size;
    };
    for (let job: Job | undefined = head; isStageable(job); job = job.next) {
      if (writes + entries.count >= MAX_WRITES || bytes + entries.size >= MAX_BYTES) break;
      if (job instanceof PutManyJob) {
        append(entries);
        append(job.staged);
        entries = new StagedWrites();
      } else {
        try {
          entries.add(job.db, job.key, job.value, job.bits);
        } catch {
          job.declined = true; // The JS thread will run this job, and report its error.
          break;
        }
      }
      this.jobs.push(job);
    }
    append(entries);
  }

  /** Follows the news that the writer thread has left the jobs to this one. */
  decline(): void {
    for (const job of this.jobs) job.declined = true;
  }

  /** Follows the news that they were applied. */
  takeResults(env: number): void {
    registers[Reg.Handle] = env;
    const results = native.batchResults();
    let at = 0;
    for (const job of this.jobs) {
      if (job instanceof EntryJob) {
        job.outcome = results[at++] !== 0;
        continue;
      }
      let stored = 0;
      for (const end = at + job.staged.count; at < end; at++) stored += results[at];
      job.outcome = stored;
    }
  }
}
