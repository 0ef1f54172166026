// The options and results of the change feed, typed by a database's codecs.
import type { AnyCodec, OwnedOf } from '../../codecs/codec.js';
import type { WhereWithMaps } from './query.js';

export interface KeepChangesOptions {
  /** For how many milliseconds a change is kept. By default a day. */
  maxAge?: number;
  /** How many bytes of keys and values are kept. By default 1 GiB. */
  maxBytes?: number;
}

export interface WatchOptions<V extends AnyCodec> {
  /** The position of a change, or from `changePosition`. By default, now. */
  after?: string;
  /** Keeps a change if the value met this before it or after it, and every `clear`. */
  where?: WhereWithMaps<V>;
  /** Ends the loop, with no error. */
  signal?: AbortSignal;
}

interface ChangeOf<Type, Key, Value, Previous> {
  readonly type: Type;
  readonly key: Key;
  readonly value: Value;
  readonly previous: Previous;
  /** URL-safe text, with which a later `watch` goes on after this change. */
  readonly position: string;
}

/** One committed change. All of it is owned. */
export type Change<K extends AnyCodec, V extends AnyCodec> =
  | ChangeOf<'put', OwnedOf<K>, OwnedOf<V>, OwnedOf<V> | undefined>
  | ChangeOf<'delete', OwnedOf<K>, undefined, OwnedOf<V>>
  | ChangeOf<'clear', undefined, undefined, undefined>;
