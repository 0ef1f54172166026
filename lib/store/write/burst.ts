// Thousands of puts that are queued at once would spend most of their time in the garbage collector,
// which copies each one's job, bytes and closures. A burst holds many as one job, staged for an errand.
import type { Encoded } from '../../codecs/codec.js';
import { Area } from '../../native.js';
import type { DbState } from '../state/db-state.js';
import { Job, PlainJob } from './jobs.js';
import { readStaged, scratchWords, stage } from './staging.js';

const CAPACITY = 60 * 1024;
/** A larger write is a job of its own, so that a burst is never closed when nearly empty. */
const MAX_WRITE = 4096;

/** Each write's result, or its error in an object. */
type Results = ArrayLike<number | boolean | { error: unknown }>;

export class Burst extends Job {
  readonly bytes = Buffer.allocUnsafeSlow(CAPACITY);
  private readonly words = new Int32Array(this.bytes.buffer);
  size = 0;
  /** Of each write. */
  readonly dbs: DbState[] = [];
  /** Whether the writer thread has tried it, and left it to this one. */
  declined = false;
  private readonly settling: Promise<unknown>;
  private delivered = 0;

  constructor() {
    let settle: [(results: unknown) => void, (error: unknown) => void] | undefined;
    const settling = new Promise((...both) => (settle = both));
    super(...(settle as NonNullable<typeof settle>));
    this.settling = settling;
    this.lags = true;
  }

  get isFull(): boolean {
    return CAPACITY - this.size < MAX_WRITE;
  }

  /** Undefined if the write is too large, or not valid. */
  add(
    db: DbState,
    key: Encoded,
    value: Encoded | undefined,
    bits: number,
  ): Promise<boolean> | undefined {
    const end = stage(db, key, value, bits, Area.Value, Area.Value + MAX_WRITE);
    if (end === 0) return undefined;
    for (let from = Area.Value >> 2, to = this.size >> 2; from < end >> 2;)
      this.words[to++] = scratchWords[from++];
    this.size += end - Area.Value;
    this.dbs.push(db);
    return this.settling.then(this.deliver);
  }

  /** A promise calls its handlers in the order of their adding, so one serves every write. */
  private readonly deliver = (results: unknown): boolean => {
    const result = (results as Results)[this.delivered++];
    if (typeof result === 'object') throw result.error;
    return Boolean(result);
  };

  run(): never {
    throw new Error('A burst is split before it runs.');
  }

  /** Gives its writes as linked jobs, for this thread to run. The last takes its place in the queue. */
  split(): [first: Job, last: Job] {
    const results: (boolean | { error: unknown })[] = [];
    const record = (result: boolean | { error: unknown }): void => {
      if (results.push(result) < this.dbs.length) return;
      this.settled = true;
      this.resolve(results);
    };
    const reject = (error: unknown): void => record({ error });
    let at = 0;
    const jobs = this.dbs.map((db) => {
      const { key, value, bits, end } = readStaged(this.bytes, at);
      at = end;
      return Object.assign(new PlainJob(db, key, value, bits, record, reject), {
        declined: this.declined,
        lags: true,
      });
    });
    jobs.forEach((job, i) => (job.next = jobs[i + 1] ?? this.next));
    const last = jobs[jobs.length - 1];
    last.waiters = this.waiters;
    return [jobs[0], last];
  }
}
