// Opening and listing an env's databases.
import { type AnyCodec, regionCodecOf } from '../codecs/codec.js';
import { codec } from '../codecs/index.js';
import { codeOf, invalidArgument, LmviewError } from '../errors.js';
import { Limit, native, ReadFlag } from '../native/addon.js';
import { anything, boolean, invalidOption, readOptions } from '../util/options.js';
import type { Bytes } from '../views/bytes.js';
import { ScanRange } from './read/bounds.js';
import { DbState, describeDatabase, type Slot } from './state/db-state.js';
import { type EnvState, REPLICA_DATABASE } from './state/env-state.js';
import { DATABASE_FLAGS, type DatabaseFlags, fromBits, rulesFor, toBits } from './state/flags.js';
import { decodeName, encodeName, isTextName } from '../util/names.js';
import { iterate, Want } from './read/range.js';
import type { TxnState } from './state/txn-state.js';
import type { WriteScheduler } from './write/scheduler.js';

/** Flags that are left out are taken from the database, if it exists. Given ones must match it. */
export interface DatabaseOptions<
  K extends AnyCodec,
  V extends AnyCodec,
> extends Partial<DatabaseFlags> {
  /** By default `codec.string`. */
  key?: K;
  /** By default `codec.bytes`. */
  value?: V;
  /**
   * Whether to create a missing database. By default true, unless the env is read-only, or the name
   * has NUL or a byte that is not UTF-8.
   */
  create?: boolean;
}

type Options = DatabaseOptions<AnyCodec, AnyCodec>;

const RULES = { key: anything, value: anything, create: boolean, ...rulesFor(DATABASE_FLAGS) };

function invalidName(name: unknown): LmviewError {
  return invalidArgument('The name', `null, or text of 1 to ${Limit.Key} bytes without NUL`, name);
}

/** A name's bytes. A database has one spelling only: the one that `names` gives. */
function checkName(name: unknown): Buffer | null {
  if (name === null) return null;
  if (typeof name !== 'string' || name === '' || name.length > Limit.Key) throw invalidName(name);
  const bytes = encodeName(name);
  if (bytes.length > Limit.Key || decodeName(bytes) !== name) throw invalidName(name);
  return bytes;
}

/** A name that is not text is most likely a mistake, unless a database has it. */
function checkExists(name: string, bytes: Buffer | null): void {
  try {
    if (native.storedFlags(bytes) !== undefined) return;
  } catch (error) {
    // A plain key of the root is no database either.
    if (codeOf(error) !== 'MDB_INCOMPATIBLE') throw error;
  }
  throw invalidName(name);
}

/** The bits that the options set, with those that they imply. */
function wantedBits(options: Options): number {
  const { dupFixed, integerDup, reverseDup, dupSort } = options;
  if (options.integerKey && options.reverseKey) {
    throw invalidOption('reverseKey', 'false with integerKey', true);
  }
  if (integerDup && reverseDup) throw invalidOption('reverseDup', 'false with integerDup', true);
  const implied = dupFixed || integerDup || reverseDup;
  if (implied && dupSort === false) {
    throw invalidOption('dupSort', 'true with dupFixed, integerDup or reverseDup', false);
  }
  return toBits(DATABASE_FLAGS, options) | (implied ? DATABASE_FLAGS.dupSort : 0);
}

function nameFlags(bits: number): string {
  const names = Object.entries(fromBits(DATABASE_FLAGS, bits)).filter(([, set]) => set);
  return names.map(([name]) => name).join(', ') || 'no flags';
}

export class Catalog {
  private readonly slots = new Map<number, Slot>();

  constructor(
    private readonly env: EnvState,
    private readonly scheduler: WriteScheduler,
  ) {}

  open(name: string | null, given: Options | undefined): DbState {
    const bytes = checkName(name);
    const options = readOptions<Options>(given, RULES);
    const key = regionCodecOf(options.key ?? codec.string, 'key');
    const value = regionCodecOf(options.value ?? codec.bytes, 'value');
    if (key.compression) throw invalidOption('key', 'a codec that does not compress', options.key);
    const bits = wantedBits(options);
    const attach = (txn: TxnState): Slot | undefined =>
      this.attach(txn, name, bytes, bits, options);

    // Within a write, that transaction must do it: this thread cannot begin another.
    let slot = this.scheduler.inCurrentTxn(attach);
    if (!slot) {
      const created = this.scheduler.runHere(false, attach) as Slot;
      // Attach again: finding the database in a snapshot tells the addon that its creation has
      // been committed.
      slot = this.scheduler.inCurrentTxn(attach) ?? created;
    }
    const flags = Object.freeze(fromBits(DATABASE_FLAGS, slot.bits));
    return new DbState(this.env, slot, flags, key, value, options.create);
  }

  names(): string[] {
    const root = this.open(null, { key: codec.bytes });
    return this.scheduler.inCurrentTxn((txn) => {
      const range = new ScanRange(txn, root, undefined);
      range.flags |= ReadFlag.Databases;
      const names = Array.from(iterate<Bytes>(range, Want.Keys), (key) => key.copy());
      txn.select();
      txn.walker = 0;
      const shown = names
        .filter((name) => !native.holdsIndexes(name))
        .map((name) => decodeName(name));
      return this.env.isReplica ? shown.filter((name) => name !== REPLICA_DATABASE) : shown;
    });
  }

  /** Undefined if it takes a write transaction. */
  private attach(
    txn: TxnState,
    name: string | null,
    bytes: Buffer | null,
    wanted: number,
    options: Options,
  ): Slot | undefined {
    const create = options.create ?? !this.env.readOnly;
    txn.select();
    if (name !== null && !isTextName(name) && !options.create) checkExists(name, bytes);
    const stored = native.storedFlags(bytes);
    const refused = toBits(DATABASE_FLAGS, options, false);
    const fits = stored !== undefined && (stored & wanted) === wanted && !(stored & refused);
    if (stored === undefined && !create) {
      throw new LmviewError(
        'MDB_NOTFOUND',
        `There is no ${describeDatabase(name)}. env.databases() lists the names.`,
      );
    }
    // The root always exists. It takes flags while it has none, and is empty.
    if (stored !== undefined && !fits && !(name === null && stored === 0 && create)) {
      throw new LmviewError(
        'MDB_INCOMPATIBLE',
        `The options do not match ${describeDatabase(name)}, which has ${nameFlags(stored)}. ` +
          'Leave the flags out to use its own.',
      );
    }
    if (!fits && !txn.writing) return undefined;
    const bits = fits ? stored : wanted;
    if (txn.writing) txn.version++;
    return this.slotFor(native.openDatabase(bytes, bits), name, bits);
  }

  private slotFor(dbi: number, name: string | null, bits: number): Slot {
    const old = this.slots.get(dbi);
    if (old?.name === name && old.bits === bits) return old;
    if (old) old.retired = true;
    const slot = { dbi, name, bits, retired: false };
    this.slots.set(dbi, slot);
    return slot;
  }
}
