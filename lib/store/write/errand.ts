// Plain jobs need no JS, so the writer thread can apply a run of them by itself: all of them, or on
// any error none, which leaves them to be run here. src/binding/errand.h reads what this stages.
import { Area, Limit, native, Reg, registers, scratch } from '../../native.js';
import { stageBytes } from '../state/db-state.js';
import { type Job, PlainJob } from './jobs.js';

/** Ahead of other jobs, fewer are not worth a commit of their own. */
const MIN_JOBS = 512;
/** Each gets a byte of the scratch buffer for its result. */
const MAX_JOBS = 32_768;
const MAX_BYTES = 8 << 20;
const HEADER_SIZE = 16;
const END = Area.Value + Limit.StagedValue;
/** Staging a key, or a short string, does not ask whether it fits. */
const LEAST_ROOM = 1024;

const words = new Int32Array(scratch.buffer);

const aligned = (at: number): number => (at + 7) & ~7;

function isPlain(job: Job | undefined): job is PlainJob {
  return job instanceof PlainJob && !job.declined && !job.failed && !job.db.slot.retired;
}

/** Gives where it ends, or 0 if it is too large or not valid. */
function stage({ db, key, value, bits }: PlainJob, at: number): number {
  const keySize = stageBytes(key, at + HEADER_SIZE, Limit.Key);
  if (!db.key.takes(keySize)) return 0;
  const valueAt = aligned(at + HEADER_SIZE + keySize);
  const valueSize = value === undefined ? 0 : stageBytes(value, valueAt, END - valueAt);
  if (valueSize > END - valueAt || (value !== undefined && !db.value.takes(valueSize))) return 0;
  words[at >> 2] = db.handle;
  words[(at >> 2) + 1] = bits;
  words[(at >> 2) + 2] = keySize;
  words[(at >> 2) + 3] = valueSize;
  return aligned(valueAt + valueSize);
}

/** Hands the addon the run of jobs from this one on, if that is worth it. Gives those jobs. */
export function stageErrand(head: Job | undefined): PlainJob[] | undefined {
  let job = head;
  for (let count = 0; job && count < MIN_JOBS; count++, job = job.next)
    if (!isPlain(job)) return undefined;
  const jobs: PlainJob[] = [];
  let bytes = 0;
  let at: number = Area.Value;
  const flush = (): void => {
    registers[Reg.Count] = bytes;
    bytes += registers[Reg.ValueSize] = at - Area.Value;
    native.extendErrand();
    at = Area.Value;
  };
  for (job = head; isPlain(job) && jobs.length < MAX_JOBS && bytes < MAX_BYTES; job = job.next) {
    if (END - at < LEAST_ROOM) flush();
    let end = stage(job, at);
    if (end === 0 && at > Area.Value) {
      flush();
      end = stage(job, at);
    }
    if (end === 0) break;
    at = end;
    jobs.push(job);
  }
  if (job && jobs.length < MIN_JOBS && bytes < MAX_BYTES) return undefined;
  flush();
  return jobs;
}

/** Follows the news that they were applied. */
export function takeResults(jobs: readonly PlainJob[]): void {
  for (let i = 0; i < jobs.length; i++) jobs[i].outcome = scratch[Area.Value + i] !== 0;
}
