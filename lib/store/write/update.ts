// Changing records in part, within a write transaction.
import { isDeepStrictEqual } from 'node:util';
import type { Encoded } from '../../codecs/codec.js';
import { Area, native, Reg, registers } from '../../native/addon.js';
import { compileRows } from '../../query/compile/search.js';
import { isPlain } from '../../query/error-path.js';
import type { Program } from '../../query/program.js';
import {
  beginPatches,
  type PatchCompiler,
  patchCompilerOf,
  releasePatches,
} from '../../query/update/patch.js';
import { anything, checkIsOptions, readOptions } from '../../util/options.js';
import type { ScanRange } from '../read/bounds.js';
import { decodeStored, getStored } from '../read/lookups.js';
import { checkNoneUndefined, openSearch, programOf, run, type Unchecked } from '../read/queries.js';
import { namingKey } from '../read/record-errors.js';
import { keysIn } from '../read/sorted-rows.js';
import type { DbState } from '../state/db-state.js';
import { checkNotAsync, type TxnState } from '../state/txn-state.js';
import { enterWrite } from './put-delete.js';

function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || a === null) return Object.is(a, b);
  try {
    return isDeepStrictEqual(a, b);
  } catch {
    // It is nested too deep for the stack. Encoding it gives the coded error.
    return false;
  }
}

/**
 * A function may give `{ ...old, stock: 5 }`. Read as changes, the rest of that would do harm: a
 * stored null would unset, a name with a dot would be a path, and `{ increment: 1 }` an operator.
 *
 * @param decode Gives the record anew, since the function may have changed `old`.
 */
function withoutCopied(result: unknown, old: unknown, decode: () => unknown): unknown {
  if (!isPlain(result) || typeof old !== 'object' || old === null) return result;
  if (!Object.keys(old).every((name) => Object.hasOwn(result, name))) return result;
  const before = decode() as Record<string, unknown>;
  return Object.fromEntries(
    Object.entries(result).filter(
      ([name, value]) => !(Object.hasOwn(before, name) && isSame(value, before[name])),
    ),
  );
}

/** Changes, and the condition on which to make them. It has copied all that it needs. */
export class Update {
  private readonly compiler: PatchCompiler;
  /** Unless a function gives the changes. */
  private readonly patch: Program | undefined = undefined;
  private program: Program;
  private joined: readonly DbState[] | undefined = undefined;

  constructor(
    private readonly db: DbState,
    private readonly changes: unknown,
    options?: { where?: unknown },
  ) {
    db.refuseDuplicates('update');
    this.compiler = patchCompilerOf(db.value.codec);
    const where =
      options === undefined ? undefined : readOptions(options, { where: anything }).where;
    this.program =
      where === undefined
        ? this.compiler.records
        : compileRows(db.value.codec, { where }, () => undefined).program.finish();
    if (typeof changes !== 'function') this.compiler.put((this.patch = beginPatches()), changes);
  }

  /** Takes the condition of a search. */
  narrowTo(range: ScanRange): void {
    this.program = programOf(range);
    this.joined = range.joined;
  }

  /** False if there is no such record, or it does not meet the condition. */
  apply(txn: TxnState, key: Encoded): boolean {
    const patch = this.patch ?? this.patchFor(txn, key, getStored(txn, this.db, key));
    if (!patch) return false;
    this.stage(txn, key);
    txn.version++;
    try {
      native.update(this.programOfPatch.buffer, patch.buffer);
    } catch (error) {
      throw namingKey(error, this.db);
    }
    if (!this.patch) releasePatches(patch);
    return registers[Reg.Count] !== 0;
  }

  /** As `apply`, on the stored value that `read` gives. It gives the new one, and writes nothing. */
  applyTo(txn: TxnState, key: Encoded, read: () => Buffer | undefined): Buffer | undefined {
    const patch = this.patch ?? this.patchFor(txn, key, read());
    // The function may have written the key itself.
    const stored = read();
    if (!patch || !stored) return undefined;
    this.stage(txn, key);
    try {
      return native.patchValue(this.programOfPatch.buffer, stored, patch.buffer);
    } catch (error) {
      throw namingKey(error, this.db);
    }
  }

  /** Changes all the records of a sorter's list, or none. The function runs for all of them first. */
  applyToAll(txn: TxnState, list: Buffer): number {
    const patches = this.patch ?? beginPatches();
    for (const key of this.patch ? [] : keysIn(list)) {
      const stored = getStored(txn, this.db, key);
      this.compiler.put(patches, stored ? this.changesFor(stored) : {});
    }
    enterWrite(txn, this.db);
    registers[Reg.Flags] = 0;
    try {
      return native.updateListed(this.compiler.records.buffer, patches.buffer, list, !this.patch);
    } catch (error) {
      throw namingKey(error, this.db);
    }
  }

  /** Lets the next one use its buffers. */
  release(): void {
    if (this.patch) releasePatches(this.patch);
    if (this.program !== this.compiler.records) this.program.release();
  }

  /** The condition has been tested before a function is called. */
  private get programOfPatch(): Program {
    return this.patch ? this.program : this.compiler.records;
  }

  private stage(txn: TxnState, key: Encoded): void {
    if (this.joined) for (const other of this.joined) txn.enter(other);
    txn.enter(this.db);
    txn.walker = 0;
    registers[Reg.KeySize] = this.db.key.stageSmall(key, Area.Key);
    registers[Reg.Flags] = 0;
  }

  private changesFor(stored: Buffer): unknown {
    const give = this.changes as (old: unknown) => object;
    const decode = (): unknown => decodeStored(this.db.value, stored);
    const old = decode();
    return withoutCopied(checkNotAsync<object>(give(old)), old, decode);
  }

  private patchFor(txn: TxnState, key: Encoded, stored: Buffer | undefined): Program | undefined {
    if (!stored) return undefined;
    this.stage(txn, key);
    try {
      if (this.program.filters && !native.valueMatches(this.program.buffer, stored))
        return undefined;
    } catch (error) {
      throw namingKey(error, this.db);
    }
    const changes = this.changesFor(stored);
    const patch = beginPatches();
    this.compiler.put(patch, changes);
    return patch;
  }
}

export function update(
  txn: TxnState,
  db: DbState,
  key: unknown,
  changes: unknown,
  options: object | undefined,
): boolean {
  const encoded = db.key.keep(key);
  const prepared = new Update(db, changes, options);
  const isChanged = prepared.apply(txn, encoded);
  prepared.release();
  return isChanged;
}

export function openSearchToUpdate(txn: TxnState, db: DbState, query: Unchecked): ScanRange {
  checkIsOptions(query);
  checkNoneUndefined(query, 'updateMany() would change more');
  return openSearch(txn, db, query);
}

export function updateMany(txn: TxnState, db: DbState, query: Unchecked, changes: unknown): number {
  const prepared = new Update(db, changes);
  return prepared.applyToAll(txn, run(openSearchToUpdate(txn, db, query), native.listMatches));
}
