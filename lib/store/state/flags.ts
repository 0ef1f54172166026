// lmdb.h's flags, by the names that options give them.
import { boolean, type Rule } from '../../util/options.js';

/** The flags of an environment that `setFlags` can change. */
export interface RuntimeFlags {
  /** Commit without syncing. A system crash can lose the last commits, or damage the file. */
  noSync: boolean;
  /** Sync the data but not the commit record. A system crash can lose the last commit. */
  noMetaSync: boolean;
  /** With `writeMap`, start each sync and do not wait for it. As risky as `noSync`. */
  mapAsync: boolean;
  /** Skip zeroing the unused parts of new pages, which lets heap contents into the file. */
  noMemInit: boolean;
}

export interface EnvFlags extends RuntimeFlags {
  readOnly: boolean;
  /** The path is the data file itself. By default true if the path is an existing file. */
  noSubdir: boolean;
  /** Write through the map. There are then no nested transactions. */
  writeMap: boolean;
  /** Use no lock file. You must then keep other processes from writing. */
  noLock: boolean;
  /** Turn the system's readahead off, which can help when the file is larger than memory. */
  noReadahead: boolean;
}

/** Fixed when a database is created. */
export interface DatabaseFlags {
  /** Compare keys from their last byte. */
  reverseKey: boolean;
  /** Keys are native unsigned integers, all of 4 bytes or all of 8. */
  integerKey: boolean;
  /** A key may have many values, kept sorted. Each has 1 to 511 bytes. */
  dupSort: boolean;
  /** The values of a key all have one size. Implies `dupSort`. */
  dupFixed: boolean;
  /** Values are native unsigned integers. Implies `dupSort`. */
  integerDup: boolean;
  /** Compare values from their last byte. Implies `dupSort`. */
  reverseDup: boolean;
}

export interface PutFlags {
  /** Give false, and change nothing, if the key exists. */
  noOverwrite?: boolean;
  /** In a `dupSort` database: give false if the key already has this value. */
  noDupData?: boolean;
  /** The key sorts after all others, which saves the search. Throws `MDB_KEYEXIST` if not. */
  append?: boolean;
  /** The value sorts after the key's others. Throws `MDB_KEYEXIST` if not. */
  appendDup?: boolean;
}

type Bits<Flags> = Readonly<Record<keyof Flags, number>>;

export const RUNTIME_FLAGS: Bits<RuntimeFlags> = {
  noSync: 0x10000,
  noMetaSync: 0x40000,
  mapAsync: 0x100000,
  noMemInit: 0x1000000,
};

export const ENV_FLAGS: Bits<EnvFlags> = {
  ...RUNTIME_FLAGS,
  readOnly: 0x20000,
  noSubdir: 0x4000,
  writeMap: 0x80000,
  noLock: 0x400000,
  noReadahead: 0x800000,
};

export const DATABASE_FLAGS: Bits<DatabaseFlags> = {
  reverseKey: 0x02,
  dupSort: 0x04,
  integerKey: 0x08,
  dupFixed: 0x10,
  integerDup: 0x20,
  reverseDup: 0x40,
};

export const PUT_FLAGS: Bits<PutFlags> = {
  noOverwrite: 0x10,
  noDupData: 0x20,
  append: 0x20000,
  appendDup: 0x40000,
};

function mapNames<Name extends string, T>(
  table: Readonly<Record<Name, number>>,
  convert: (bit: number) => T,
): Record<Name, T> {
  const entries = Object.entries<number>(table).map(([name, bit]) => [name, convert(bit)]);
  return Object.fromEntries(entries) as Record<Name, T>;
}

export function rulesFor<Name extends string>(
  table: Readonly<Record<Name, number>>,
): Record<Name, Rule> {
  return mapNames(table, () => boolean);
}

export function fromBits<Name extends string>(
  table: Readonly<Record<Name, number>>,
  bits: number,
): Record<Name, boolean> {
  return mapNames(table, (bit) => (bits & bit) !== 0);
}

/** The bits of the flags that are set to `value`. */
export function toBits<Table extends Readonly<Record<keyof Table, number>>>(
  table: Table,
  flags: { readonly [Name in keyof Table]?: boolean },
  value = true,
): number {
  let bits = 0;
  for (const name in table) if (flags[name] === value) bits |= table[name];
  return bits;
}
