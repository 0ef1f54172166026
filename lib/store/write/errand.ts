// Plain jobs need no JS, so the writer thread can apply a run of them by itself: all of them, or on
// any error none, which leaves them to be run here.
import { Area, Limit, native, Reg, registers, scratch } from '../../native.js';
import { Burst } from './burst.js';
import { type Job, PlainJob } from './jobs.js';
import { stage } from './staging.js';

export type Errand = readonly (PlainJob | Burst)[];

/** Ahead of other jobs, fewer writes are not worth a commit of their own. */
export const MIN_WRITES = 512;
/** Each gets a byte of the scratch buffer for its result, and a burst may go past this. */
const MAX_WRITES = 20_000;
const MAX_BYTES = 8 << 20;
const END = Area.Value + Limit.StagedValue;
/** Staging a key, or a short string, does not ask whether it fits. */
const LEAST_ROOM = 1024;

export function isPlain(job: Job | undefined): job is Errand[number] {
  if (job instanceof Burst) return !job.declined && job.dbs.every((db) => !db.slot.retired);
  return job instanceof PlainJob && !job.declined && !job.failed && !job.db.slot.retired;
}

/** Gives where it ends, or 0 if it is too large or not valid. */
function stageJob(job: Errand[number], at: number): number {
  if (job instanceof PlainJob) return stage(job.db, job.key, job.value, job.bits, at, END);
  return at + job.size > END ? 0 : at + job.bytes.copy(scratch, at, 0, job.size);
}

/** Hands the addon the run of jobs from this one on, if that is worth it. Gives those jobs. */
export function stageErrand(head: Job | undefined): Errand | undefined {
  let job = head;
  for (
    let count = 0;
    job && count < MIN_WRITES && !(job instanceof Burst);
    count++, job = job.next
  ) {
    if (!isPlain(job)) return undefined;
  }
  const jobs: Errand[number][] = [];
  let [bytes, writes] = [0, 0];
  let at: number = Area.Value;
  const flush = (): void => {
    registers[Reg.Count] = bytes;
    bytes += registers[Reg.ValueSize] = at - Area.Value;
    native.extendErrand();
    at = Area.Value;
  };
  for (job = head; isPlain(job) && writes < MAX_WRITES && bytes < MAX_BYTES; job = job.next) {
    if (END - at < LEAST_ROOM) flush();
    let end = stageJob(job, at);
    if (end === 0 && at > Area.Value) {
      flush();
      end = stageJob(job, at);
    }
    if (end === 0) break;
    at = end;
    jobs.push(job);
    writes += job instanceof Burst ? job.dbs.length : 1;
  }
  if (job && writes < MIN_WRITES && bytes < MAX_BYTES) return undefined;
  flush();
  return jobs;
}

/** Follows the news that they were applied. */
export function takeResults(jobs: Errand): void {
  let at: number = Area.Value;
  for (const job of jobs) {
    job.outcome =
      job instanceof Burst
        ? Buffer.from(scratch.subarray(at, (at += job.dbs.length)))
        : scratch[at++] !== 0;
  }
}
