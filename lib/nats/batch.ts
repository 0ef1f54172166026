import { Buffer } from 'node:buffer';
import { ByteWriter } from '../codecs/byte-writer.js';
import { type Encoded, toBuffer } from '../codecs/codec.js';
import { invalidThis, LmviewError } from '../errors.js';
import type { AnyCodec, Database, InputOf } from '../index.js';
import { asArray, type DbState, dbStateOf, duplicateToDelete } from '../store/for-replicas.js';
import { encodeHead, isReplicated, Kind, Step, type Target } from './log/message.js';
import { tooLarge } from './log/refusals.js';

const MAX_TARGETS = 256;

export function notReplicated(): LmviewError {
  return new LmviewError(
    'ERR_INVALID_ARGUMENT',
    'A replica takes only named databases, whose names are text and do not start with "lmview.".',
  );
}

const arrayOf = (encoded: Encoded): Uint8Array =>
  typeof encoded === 'number' ? toBuffer(encoded) : asArray(encoded);

/** The steps of a batch, while its callback runs. */
export class Draft {
  private out: ByteWriter | undefined = ByteWriter.begin();
  private readonly targets: Target[] = [];
  private steps = 0;

  constructor(
    private readonly env: DbState['env'],
    private readonly limit: number,
  ) {}

  /** The bytes of its steps. */
  get size(): number {
    return this.out ? this.out.at - this.out.start : 0;
  }

  add(kind: Kind, db: DbState, key: Encoded, value: Encoded | undefined): void {
    const { out, targets } = this;
    if (!out)
      throw new LmviewError('ERR_TXN_ENDED', 'A batch can be used only within its callback.');
    if (db.env !== this.env)
      throw new LmviewError('ERR_WRONG_ENV', 'The database is not one of this replica.');
    const { name, bits: flags } = db.slot;
    if (!isReplicated(name)) throw notReplicated();
    if (db.slot.retired)
      throw new LmviewError(
        'ERR_DB_DROPPED',
        'The log has made this database anew, with other flags.',
      );
    const [keyBytes, valueBytes] = [arrayOf(key), arrayOf(value ?? '')];
    const keySize = db.key.checkSize(keyBytes.length);
    const valueSize = value === undefined ? 0 : db.value.checkSize(valueBytes.length);
    if (this.size + valueSize > this.limit) throw tooLarge(this.limit);
    let target = targets.findIndex((each) => each.name === name);
    if (target < 0 && targets.length === MAX_TARGETS)
      throw new LmviewError('ERR_BATCH_TOO_LARGE', `A batch takes up to ${MAX_TARGETS} databases.`);
    if (target < 0) target = targets.push({ name, flags }) - 1;
    out.reserve(Step.Size);
    out.bytes[out.at] = kind;
    out.data.setUint16(out.at + Step.Database, target, true);
    out.data.setUint16(out.at + Step.KeySize, keySize, true);
    out.data.setUint32(out.at + Step.ValueSize, valueSize, true);
    out.at += Step.Size;
    out.putBytes(keyBytes, 0, keySize);
    out.putBytes(valueBytes, 0, valueSize);
    this.steps++;
  }

  /** It takes no more steps. Undefined if it has none. */
  end(id: Buffer): Buffer | undefined {
    const out = this.out as ByteWriter;
    this.out = undefined;
    const message =
      this.steps > 0
        ? Buffer.concat([
            encodeHead(id, this.targets, this.steps),
            out.bytes.subarray(out.start, out.at),
          ])
        : undefined;
    out.discard();
    return message;
  }
}

/** Writes that every replica applies together, or none does. It does not read. */
export class Batch {
  readonly #draft: Draft;

  /** @internal */
  constructor(draft: Draft) {
    this.#draft = draft;
  }

  static #draftOf(batch: Batch): Draft {
    try {
      return batch.#draft;
    } catch {
      throw invalidThis('batch');
    }
  }

  /**
   * Voids the batch unless, just before it, the key has a value of these very bytes, or with
   * `undefined` none. With `dupSort`, the value must be among the key's.
   */
  expect<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    key: InputOf<K>,
    value: InputOf<V> | undefined,
  ): void {
    const state = dbStateOf(db);
    const kind = value === undefined ? Kind.ExpectNone : Kind.ExpectValue;
    Batch.#draftOf(this).add(
      kind,
      state,
      state.key.keep(key),
      value === undefined ? undefined : state.value.encode(value),
    );
  }

  put<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    key: InputOf<K>,
    value: InputOf<V>,
  ): void {
    const state = dbStateOf(db);
    Batch.#draftOf(this).add(Kind.Put, state, state.key.keep(key), state.value.encode(value));
  }

  /** Deletes a key with all its values, or one duplicate. */
  delete<K extends AnyCodec, V extends AnyCodec>(
    db: Database<K, V>,
    key: InputOf<K>,
    value?: InputOf<V>,
  ): void {
    const state = dbStateOf(db);
    const kind = value === undefined ? Kind.Delete : Kind.DeleteDuplicate;
    Batch.#draftOf(this).add(kind, state, state.key.keep(key), duplicateToDelete(state, value));
  }
}
