import { invalidThis } from '../../errors.js';
import type { DbState } from '../state/db-state.js';
import { Export } from './export.js';
import type { Snapshot } from './snapshot.js';

/** What a `next` that waits is interrupted with, when its caller has given up. */
const RETURNED = new Error('The stream was returned.');

/** Ends the snapshot of a stream that was dropped before its end. */
const abandoned = new FinalizationRegistry<Snapshot>((snapshot) => snapshot.end());

async function* chunksOf(rows: Export): AsyncGenerator<Uint8Array, undefined> {
  try {
    const { toIpcStream } = await import('../../arrow/ipc.js');
    yield* toIpcStream(rows.batches());
  } catch (error) {
    if (error !== RETURNED) throw error;
  } finally {
    rows.snapshot.end();
  }
}

/**
 * What `db.toArrow` gives: the chunks of an Arrow IPC stream, which are the caller's to keep. Each is
 * made when it is asked for. `return`, or disposing of it, ends its snapshot at once.
 */
export class ArrowStream implements AsyncIterableIterator<Uint8Array>, AsyncDisposable {
  readonly #snapshot: Snapshot;
  readonly #chunks: AsyncGenerator<Uint8Array, undefined>;

  /** @internal */
  constructor(db: DbState, query: object | undefined) {
    const rows = new Export(db, query);
    this.#snapshot = rows.snapshot;
    this.#chunks = chunksOf(rows);
    // Unlike the stream, its generator stays alive while a `next` waits.
    abandoned.register(this.#chunks, rows.snapshot);
  }

  next(): Promise<IteratorResult<Uint8Array, undefined>> {
    if (!(#chunks in Object(this))) return Promise.reject(invalidThis('stream'));
    return this.#chunks.next();
  }

  return(): Promise<IteratorResult<Uint8Array, undefined>> {
    if (!(#chunks in Object(this))) return Promise.reject(invalidThis('stream'));
    this.#snapshot.interrupt(RETURNED);
    return this.#chunks.return(undefined);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await ArrowStream.prototype.return.call(this);
  }
}
