/// <reference types="node" preserve="true" />
import './peer.js';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  type AbstractDatabaseOptions,
  AbstractLevel,
  type AbstractOpenOptions,
  AbstractSnapshot,
} from 'abstract-level';
import { invalidArgument, show } from '../errors.js';
import { type ManualReadTxn, open, type OpenOptions } from '../index.js';
import { EntryIterator, type IteratorOptions, KeyIterator, ValueIterator } from './iterator.js';
import { type Data, fits, toBounds, toStored, wellFormed } from './keys.js';
import { type ReadOptions, Store } from './store.js';

export interface LmviewLevelOptions<K, V> extends AbstractDatabaseOptions<K, V> {
  /** For lmview's `open`. */
  env?: OpenOptions;
}

const MANIFEST = {
  encodings: { buffer: true, utf8: true },
  seek: true,
  has: true,
  getSync: true,
  permanence: true,
  createIfMissing: true,
  errorIfExists: true,
  implicitSnapshots: true,
  explicitSnapshots: true,
};

/** Each open iterator holds one. */
const MAX_READERS = 8192;

class Snapshot extends (AbstractSnapshot as unknown as new (options: object) => object) {
  constructor(
    options: object,
    readonly txn: ManualReadTxn,
  ) {
    super(options);
  }

  _close(): Promise<void> {
    return Promise.resolve(this.txn.end());
  }
}

function keyToWrite(key: Data): Data {
  const stored = toStored(key);
  if (fits(stored)) return stored;
  throw Object.assign(new RangeError(`A key has at most 511 bytes, and ${show(key)} has more.`), {
    code: 'LEVEL_INVALID_KEY',
  });
}

/** An abstract-level database in an LMDB file's root. Writes resolve once they are on disk. */
export class LmviewLevel<K = string, V = string> extends AbstractLevel<
  string | Buffer | Uint8Array,
  K,
  V
> {
  readonly location: string;
  readonly #envOptions: OpenOptions | undefined;
  #store!: Store;

  constructor(location: string, options?: LmviewLevelOptions<K, V>) {
    if (typeof location !== 'string' || location === '')
      throw invalidArgument('The location', 'a path', location);
    const { env, ...others } = options ?? {};
    super(MANIFEST, others);
    this.location = location;
    this.#envOptions = env;
  }

  /** @internal */
  _open({ createIfMissing, errorIfExists }: AbstractOpenOptions): Promise<void> {
    const exists = existsSync(
      this.#envOptions?.noSubdir ? this.location : join(this.location, 'data.mdb'),
    );
    if (exists ? errorIfExists : !createIfMissing)
      throw new Error(`${show(this.location)} ${exists ? 'exists' : 'does not exist'}.`);
    this.#store = new Store(open(this.location, { maxReaders: MAX_READERS, ...this.#envOptions }));
    return Promise.resolve();
  }

  /** @internal */
  _close(): Promise<void> {
    return this.#store.env.close();
  }

  /** @internal */
  _getSync(key: Data, options: ReadOptions): Data | undefined {
    return this.#store.get(key, options);
  }

  /** @internal */
  _get(key: Data, options: ReadOptions): Promise<Data | undefined> {
    return Promise.resolve(this.#store.get(key, options));
  }

  /** @internal */
  _getMany(keys: Data[], options: ReadOptions): Promise<(Data | undefined)[]> {
    return Promise.resolve(
      this.#store.read(options, (txn) => keys.map((key) => this.#store.getIn(txn, key, options))),
    );
  }

  /** @internal */
  _has(key: Data, options: ReadOptions): Promise<boolean> {
    return Promise.resolve(this.#store.read(options, (txn) => this.#store.hasIn(txn, key)));
  }

  /** @internal */
  _hasMany(keys: Data[], options: ReadOptions): Promise<boolean[]> {
    return Promise.resolve(
      this.#store.read(options, (txn) => keys.map((key) => this.#store.hasIn(txn, key))),
    );
  }

  /** @internal */
  async _put(key: Data, value: Data): Promise<void> {
    await this.#store.bytes.put(keyToWrite(key), wellFormed(value));
  }

  /** @internal */
  async _del(key: Data): Promise<void> {
    if (fits(toStored(key))) await this.#store.bytes.delete(toStored(key));
  }

  /** @internal */
  _batch(operations: readonly { type: 'put' | 'del'; key: Data; value: Data }[]): Promise<void> {
    const { env, bytes } = this.#store;
    // The caller may reuse its buffers before the batch has its turn.
    const kept = (data: Data): Data => (typeof data === 'string' ? data : Buffer.from(data));
    const writes = operations.map(({ type, key, value }) =>
      type === 'put'
        ? { key: kept(keyToWrite(key)), value: kept(wellFormed(value)) }
        : { key: kept(toStored(key)) },
    );
    return env.write((txn) => {
      for (const { key, value } of writes) {
        if (value !== undefined) txn.put(bytes, key, value);
        else if (fits(key)) txn.delete(bytes, key);
      }
    });
  }

  /** @internal */
  _clear(options: IteratorOptions & { limit: number }): Promise<void> {
    const { env, bytes } = this.#store;
    const range = { ...toBounds(options), limit: options.limit < 0 ? undefined : options.limit };
    return env.write((txn) => {
      for (const key of (options.snapshot?.txn ?? txn).keys(bytes, range)) txn.delete(bytes, key);
    });
  }

  /** @internal */
  _iterator(options: IteratorOptions): object {
    return new EntryIterator(this, this.#store, options);
  }

  /** @internal */
  _keys(options: IteratorOptions): object {
    return new KeyIterator(this, this.#store, options);
  }

  /** @internal */
  _values(options: IteratorOptions): object {
    return new ValueIterator(this, this.#store, options);
  }

  /** @internal */
  _snapshot(options: object): object {
    return new Snapshot(options, this.#store.env.beginRead());
  }
}
