// The changes of an update, typed by a database's codec.
import type { AnyCodec, OwnedOf } from '../../codecs/codec.js';
import type { WhereWithMaps } from './query.js';

/** What to do to each path. All else in the record stays. */
export type Changes<V extends AnyCodec> = V extends unknown ? Record<string, unknown> : never;

/** Changes, or a function that gives them for a copy of the record. */
export type ChangesOrFunction<V extends AnyCodec> = Changes<V> | ((old: OwnedOf<V>) => Changes<V>);

export interface UpdateOptions<V extends AnyCodec> {
  /** The record is changed only if it meets this. */
  where?: WhereWithMaps<V>;
}

export interface UpdateManyOptions {
  /** Called after each commit. `done` goes up to `total`, the number of records that matched. */
  onProgress?: (progress: { done: number; total: number }) => void;
  /** Rejects the promise with `ABORT_ERR`. The error's `changed` counts the records changed so far. */
  signal?: AbortSignal;
}
