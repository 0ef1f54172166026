// An open env, with a handle for each of Level's encodings.
import {
  type AnyCodec,
  type Bytes,
  codec,
  type Codecs,
  type Database,
  type Env,
  type ManualReadTxn,
  type ReadTxn,
} from '../index.js';
import { type Data, fits, toStored } from './keys.js';

export interface ReadOptions {
  readonly keyEncoding?: string;
  readonly valueEncoding?: string;
  readonly snapshot?: { readonly txn: ManualReadTxn } | null;
}

export const owned = (view: unknown): Data =>
  typeof view === 'string' ? view : (view as Bytes).copy();

export class Store {
  readonly bytes: Database<Codecs['bytes'], Codecs['bytes']>;
  private readonly text: Database<Codecs['bytes'], Codecs['string']>;

  constructor(readonly env: Env) {
    this.bytes = env.database(null, { key: codec.bytes, value: codec.bytes });
    this.text = env.database(null, { key: codec.bytes, value: codec.string });
  }

  handleFor({ valueEncoding }: ReadOptions): Database<Codecs['bytes'], AnyCodec> {
    return valueEncoding === 'utf8' ? this.text : this.bytes;
  }

  get(key: Data, options: ReadOptions): Data | undefined {
    if (options.snapshot) return this.getIn(options.snapshot.txn, key, options);
    const stored = toStored(key);
    return fits(stored) ? (this.handleFor(options).get(stored) as Data | undefined) : undefined;
  }

  getIn(txn: ReadTxn, key: Data, options: ReadOptions): Data | undefined {
    const stored = toStored(key);
    const view: unknown = fits(stored) ? txn.get(this.handleFor(options), stored) : undefined;
    return view === undefined ? undefined : owned(view);
  }

  hasIn(txn: ReadTxn, key: Data): boolean {
    const stored = toStored(key);
    return fits(stored) && txn.has(this.bytes, stored);
  }

  /** Runs `work` on the snapshot that the options name, or else on the latest. */
  read<T extends boolean | (Data | boolean | undefined)[]>(
    { snapshot }: ReadOptions,
    work: (txn: ReadTxn) => T,
  ): T {
    return snapshot ? work(snapshot.txn) : this.env.read(work);
  }
}
