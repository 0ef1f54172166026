// Plain jobs need no JS, so the writer thread can apply a run of them by itself: all of them, or on
// any error none, which leaves them to be run here.
import { Area, Limit, native, Reg, registers, scratch } from '../../native.js';
import { Burst } from './burst.js';
import { type Job, PlainJob } from './jobs.js';
import { stage } from './staging.js';

export type Errand = readonly (PlainJob | Burst)[];

/** Ahead of other jobs, fewer writes are not worth a commit of their own. */
export const MIN_WRITES = 512;
/** Few enough that one errand's promises settle while the next is applied. A burst may go past this. */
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

interface Run {
  readonly jobs: Errand;
  readonly writes: number;
  readonly bytes: number;
  /** The first job that is not in it. */
  readonly next: Job | undefined;
}

/** Stages the plain jobs from `head` on, up to `stop` or about a limit. */
export function stageRun(
  head: Job | undefined,
  stop: Job | undefined,
  maxWrites: number,
  maxBytes: number,
): Run {
  const jobs: Errand[number][] = [];
  let [bytes, writes] = [0, 0];
  let at: number = Area.Value;
  const flush = (): void => {
    registers[Reg.Count] = bytes;
    bytes += registers[Reg.ValueSize] = at - Area.Value;
    native.extendErrand();
    at = Area.Value;
  };
  let job = head;
  for (; job !== stop && isPlain(job) && writes < maxWrites && bytes < maxBytes; job = job.next) {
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
  flush();
  return { jobs, writes, bytes, next: job };
}

/** Whether the plain jobs from this one on are many, or all that there are. */
export function startsErrand(head: Job | undefined): boolean {
  let job = head;
  for (let count = 0; job && count < MIN_WRITES; count++, job = job.next) {
    if (job instanceof Burst) break;
    if (!isPlain(job)) return false;
  }
  return true;
}

/** Hands the addon the run of jobs from this one on, if that is worth it. Gives those jobs. */
export function stageErrand(head: Job | undefined): Errand | undefined {
  if (!startsErrand(head)) return undefined;
  const { jobs, writes, bytes, next } = stageRun(head, undefined, MAX_WRITES, MAX_BYTES);
  return next && writes < MIN_WRITES && bytes < MAX_BYTES ? undefined : jobs;
}

/** Follows the news that they were applied. */
export function takeResults(jobs: Errand, handle: number): void {
  registers[Reg.Handle] = handle;
  const results = native.errandResults();
  let at = 0;
  for (const job of jobs) {
    job.outcome =
      job instanceof Burst ? results.subarray(at, (at += job.dbs.length)) : results[at++] !== 0;
  }
}
