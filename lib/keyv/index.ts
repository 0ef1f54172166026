/// <reference types="node" preserve="true" />
import { EventEmitter } from 'node:events';
import { invalidArgument, LmviewError, show } from '../errors.js';
import {
  type Bytes,
  codec,
  type Codecs,
  type Database,
  type Env,
  open,
  type OpenOptions,
  type ReadTxn,
  type WriteTxn,
} from '../index.js';
import { anything, integer, readOptions } from '../util/options.js';
import { rejecting } from '../util/rejecting.js';
import {
  encodeEntry,
  expiryOf,
  keyOf,
  toExpiryKey,
  toPrefix,
  toStoredKey,
  valueOf,
} from './entries.js';

export interface KeyvLmviewOptions {
  /** Milliseconds between sweeps for expired entries. By default 10,000. */
  sweepInterval?: number;
  /** For lmview's `open`. */
  env?: OpenOptions;
}

type Table = Database<Codecs['bytes'], Codecs['bytes']>;

const RULES = { sweepInterval: integer(1, 2 ** 31 - 1), env: anything };
/** For one transaction of a sweep, and one snapshot of an iteration. */
const STEP = 1000;
/** More than each write adds, so that a busy store frees its space without a sweep. */
const SWEPT_PER_WRITE = 4;

/** A store for Keyv 5. Writes resolve once they are on disk. */
export class KeyvLmview extends EventEmitter {
  /** Keyv offers `iterator()` only on stores that name a dialect from its list. */
  readonly opts: { dialect: string; url: string };
  /** Keyv sets it. */
  namespace?: string;
  readonly #env: Env;
  readonly #entries: Table;
  readonly #expiries: Table;
  readonly #timer: NodeJS.Timeout | undefined;
  #closed = false;
  /** Whether Keyv has stored a key without the namespace in front, as with `useKeyPrefix: false`. */
  #hasBareKeys = false;

  constructor(path: string | URL, options?: KeyvLmviewOptions) {
    super();
    const { sweepInterval = 10_000, env } = readOptions<KeyvLmviewOptions>(options, RULES);
    this.#env = open(path, env);
    this.opts = { dialect: 'sqlite', url: this.#env.path };
    [this.#entries, this.#expiries] = ['keyv', 'keyv.expiries'].map((name) =>
      this.#env.database(name, { key: codec.bytes }),
    );
    const sweep = (): void =>
      void this.sweep().catch(
        (error: unknown) => this.listenerCount('error') > 0 && this.emit('error', error),
      );
    this.#timer = env?.readOnly ? undefined : setInterval(sweep, sweepInterval).unref();
  }

  get<Value>(key: string): Promise<Value | undefined> {
    return this.#read([key], (entry) => entry && valueOf(entry)).then(
      ([value]) => value as Value | undefined,
    );
  }

  getMany<Value>(keys: string[]): Promise<(Value | undefined)[]> {
    return this.#read(keys, (entry) => entry && valueOf(entry)) as Promise<(Value | undefined)[]>;
  }

  async has(key: string): Promise<boolean> {
    return (await this.hasMany([key]))[0];
  }

  hasMany(keys: string[]): Promise<boolean[]> {
    return this.#read(keys, Boolean);
  }

  /** @param ttl Milliseconds. Without it, or with 0, the entry stays. */
  async set(key: string, value: unknown, ttl?: number): Promise<boolean> {
    await this.#write([{ key, value, ttl }]);
    return true;
  }

  /** All or none. */
  setMany(entries: { key: string; value: unknown; ttl?: number }[]): Promise<void> {
    // Keyv returns this result to its caller, who expects a boolean for each entry.
    return this.#write(entries).then(() => entries.map(() => true)) as Promise<never>;
  }

  delete(key: string): Promise<boolean> {
    return this.deleteMany([key]);
  }

  /** Tells whether all were there. */
  async deleteMany(keys: string[]): Promise<boolean> {
    const stored = keys.map(storedKeyOf);
    return this.#env.write((txn) => stored.map((key) => this.#remove(txn, key)).every(Boolean));
  }

  /** Deletes the namespace's entries, or without one all. */
  async clear(): Promise<void> {
    const start = this.#prefixOf(this.namespace);
    await this.#env.write((txn) => {
      for (const { key, value } of txn.range(this.#entries, { prefix: toPrefix(start) })) {
        if (keyOf(key, value).startsWith(start)) this.#remove(txn, key.copy());
      }
    });
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- Keyv takes an async generator
  async *iterator<Value>(namespace?: string): AsyncGenerator<[string, Awaited<Value>], void> {
    const start = this.#prefixOf(namespace);
    for (let gt: Buffer | undefined, full = true; full;) {
      const page: [string, Awaited<Value>][] = [];
      this.#env.read((txn) => {
        let count = 0;
        for (const { key, value } of txn.range(this.#entries, {
          prefix: toPrefix(start),
          gt,
          limit: STEP,
        })) {
          const name = keyOf(key, value);
          if (isLive(value) && name.startsWith(start))
            page.push([name, valueOf(value) as Awaited<Value>]);
          if ((full = ++count === STEP)) gt = key.copy();
        }
        full &&= count > 0;
      });
      yield* page;
    }
  }

  /** Deletes the entries that have expired, and gives their number. */
  async sweep(): Promise<number> {
    let total = 0;
    while (!this.#closed && this.#env.read((txn) => this.#expired(txn, 1).length > 0)) {
      total += await this.#env.write((txn) => this.#sweep(txn, STEP));
    }
    return total;
  }

  disconnect(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#timer);
    return this.#env.close();
  }

  /** What all keys of a namespace start with. */
  #prefixOf(namespace: string | undefined): string {
    if (!namespace || !this.#hasBareKeys) return startOf(namespace);
    throw new LmviewError(
      'ERR_UNSUPPORTED',
      `Without useKeyPrefix, nothing tells which keys belong to the namespace ${show(namespace)}. ` +
        'Turn useKeyPrefix on, or give Keyv `namespace: undefined` to mean every key of the store.',
    );
  }

  #read<T>(keys: string[], use: (entry: Bytes | undefined) => T): Promise<T[]> {
    const lookUp = (txn: ReadTxn): T[] =>
      txn
        .getMany(this.#entries, keys.map(storedKeyOf))
        .map((entry) => use(entry && isLive(entry) ? entry : undefined));
    return rejecting(() => Promise.resolve(this.#env.read(lookUp)));
  }

  async #write(entries: readonly { key: string; value: unknown; ttl?: number }[]): Promise<void> {
    const encoded = entries.map(({ key, value, ttl }) => {
      const expires = typeof ttl === 'number' && ttl ? Math.max(0, Date.now() + ttl) : Infinity;
      return { key: storedKeyOf(key), entry: encodeEntry(key, value, expires), expires };
    });
    this.#hasBareKeys ||= entries.some(({ key }) => !key.startsWith(startOf(this.namespace)));
    return this.#env.write((txn) => {
      this.#sweep(txn, SWEPT_PER_WRITE * encoded.length);
      for (const { key, entry, expires } of encoded) {
        this.#remove(txn, key);
        txn.put(this.#entries, key, entry);
        if (expires < Infinity) txn.put(this.#expiries, toExpiryKey(expires, key), '');
      }
    });
  }

  /** Tells whether it was there, and had not expired. */
  #remove(txn: WriteTxn, key: Buffer): boolean {
    const entry = txn.get(this.#entries, key);
    if (!entry) return false;
    txn.delete(this.#expiries, toExpiryKey(expiryOf(entry), key));
    return txn.delete(this.#entries, key) && isLive(entry);
  }

  #expired(txn: ReadTxn, limit: number): Buffer[] {
    return Array.from(txn.keys(this.#expiries, { lt: toExpiryKey(Date.now()), limit }), (key) =>
      key.copy(),
    );
  }

  #sweep(txn: WriteTxn, limit: number): number {
    const expired = this.#expired(txn, limit);
    for (const key of expired) {
      txn.delete(this.#expiries, key);
      txn.delete(this.#entries, key.subarray(8));
    }
    return expired.length;
  }
}

const isLive = (entry: Bytes): boolean => expiryOf(entry) >= Date.now();

/** Keyv puts this before each key. */
const startOf = (namespace: string | undefined): string => (namespace ? `${namespace}:` : '');

function storedKeyOf(key: unknown): Buffer {
  if (typeof key === 'string') return toStoredKey(key);
  throw invalidArgument('A key', 'a string', key);
}
