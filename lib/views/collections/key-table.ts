import { LmviewError } from '../../errors.js';
import type { Span } from '../memory/scope.js';
import { copyBytes, hashBytes } from '../memory/spans.js';
import { canonicalSpan, probeStored, type Text } from '../text.js';
import { decodeCanonical, isUtf8Range } from '../encoding/utf8.js';

/** Offsets must stay small integers. */
const MAX_KEY_BYTES = 2 ** 31 - 1;

/** Varies from run to run, so that stored data cannot be chosen to collide. */
const SEED = Math.floor(Math.random() * 2 ** 30);

const staging = Buffer.allocUnsafeSlow(1024);

/** String keys vary from call to call, so short ones pass through a buffer and not the cache. */
function keySpan(key: string | Text): Span {
  if (typeof key !== 'string' || key.length * 3 > staging.length || !key.isWellFormed()) {
    return canonicalSpan(key);
  }
  return { bytes: staging, start: 0, end: staging.write(key) };
}

/**
 * Numbers distinct texts from 0, in the order that they arrive. Keys lie back to back in one
 * buffer, so each costs its bytes, one offset and about two hash slots, and no heap object.
 */
export class KeyTable {
  /** Entries so far, deleted ones included. */
  entries = 0;
  /** False once a key has a lone surrogate. */
  private allUtf8 = true;
  private deleted: Set<number> | undefined = undefined;
  private keys = Buffer.allocUnsafeSlow(256);
  /** Entry i lies from offsets[i] to offsets[i + 1]. */
  private offsets = new Int32Array(16);
  /** Open addressing. A slot holds an entry's number plus one, or 0. */
  private slots = new Int32Array(16);

  get size(): number {
    return this.entries - (this.deleted?.size ?? 0);
  }

  /** The key's entry, or -1. */
  find(key: string | Text): number {
    const entry = this.lookUp(key, false);
    return this.isDeleted(entry) ? -1 : entry;
  }

  /** The key's entry, made or revived if need be. */
  add(key: string | Text): number {
    const entry = this.lookUp(key, true);
    this.deleted?.delete(entry);
    return entry;
  }

  /** The entry with these bytes, even a deleted one, or -1. */
  entryOf(bytes: Buffer, start: number, end: number): number {
    return this.slots[this.probe(bytes, start, end)] - 1;
  }

  /** The key's former entry, or -1. The key's bytes stay. */
  delete(key: string | Text): number {
    const entry = this.find(key);
    if (entry >= 0) (this.deleted ??= new Set()).add(entry);
    return entry;
  }

  keyAt(entry: number): string {
    return decodeCanonical(this.keys, this.offsets[entry], this.offsets[entry + 1]);
  }

  /** The entries that are not deleted, in order, with those added meanwhile. */
  *live(): Generator<number, void, undefined> {
    for (let entry = 0; entry < this.entries; entry++) {
      if (!this.isDeleted(entry)) yield entry;
    }
  }

  private isDeleted(entry: number): boolean {
    return this.deleted?.has(entry) ?? false;
  }

  private lookUp(key: string | Text, create: boolean): number {
    // While all keys are sound UTF-8, bytes that equal one are too. That saves checking them.
    const known = this.allUtf8 ? probeStored(key, this) : -1;
    return known >= 0 ? known : this.lookUpSpan(keySpan(key), create);
  }

  private lookUpSpan(key: Span, create: boolean): number {
    const slot = this.probe(key.bytes, key.start, key.end);
    const entry = this.slots[slot] - 1;
    return entry < 0 && create ? this.append(key, slot) : entry;
  }

  /** The slot that has the key, or the empty one where it belongs. */
  private probe(bytes: Buffer, start: number, end: number): number {
    const { slots, offsets, keys } = this;
    const mask = slots.length - 1;
    const size = end - start;
    for (let slot = hashBytes(bytes, start, end, SEED) & mask; ; slot = (slot + 1) & mask) {
      const next = slots[slot];
      if (next === 0) return slot;
      const at = offsets[next - 1];
      if (offsets[next] - at !== size) continue;
      let same = 0;
      while (same < size && keys[at + same] === bytes[start + same]) same++;
      if (same === size) return slot;
    }
  }

  private append(key: Span, slot: number): number {
    const start = this.offsets[this.entries];
    const end = start + key.end - key.start;
    if (end > this.keys.length) this.growKeys(end);
    if (this.entries + 1 === this.offsets.length) {
      const offsets = new Int32Array(Math.ceil(this.offsets.length * 1.25));
      offsets.set(this.offsets);
      this.offsets = offsets;
    }
    copyBytes(key.bytes, key.start, key.end, this.keys, start);
    this.allUtf8 &&= isUtf8Range(this.keys, start, end);
    this.offsets[++this.entries] = end;
    this.slots[slot] = this.entries;
    if (this.entries * 4 > this.slots.length * 3) this.rehash();
    return this.entries - 1;
  }

  private growKeys(needed: number): void {
    if (needed > MAX_KEY_BYTES) {
      throw new LmviewError('ERR_OUT_OF_RANGE', 'A TextMap or TextSet holds up to 2 GiB of keys.');
    }
    const keys = Buffer.allocUnsafeSlow(Math.min(Math.ceil(needed * 1.25), MAX_KEY_BYTES));
    this.keys.copy(keys);
    this.keys = keys;
  }

  private rehash(): void {
    const slots = new Int32Array(this.slots.length * 2);
    const mask = slots.length - 1;
    for (let entry = 0; entry < this.entries; entry++) {
      let slot = hashBytes(this.keys, this.offsets[entry], this.offsets[entry + 1], SEED) & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = entry + 1;
    }
    this.slots = slots;
  }
}
