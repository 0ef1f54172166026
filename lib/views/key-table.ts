import { randomInt } from 'node:crypto';
import { LmviewError } from '../errors.js';
import type { Span } from './scope.js';
import { copyBytes, equalBytes, hashBytes } from './spans.js';
import { canonicalSpan, type Text } from './text.js';
import { decodeCanonical } from './utf8.js';

/** Offsets must stay small integers. */
const MAX_KEY_BYTES = 2 ** 31 - 1;

/** Varies from run to run, so that stored data cannot be chosen to collide. */
const SEED = randomInt(2 ** 30);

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
    const entry = this.slots[this.probe(keySpan(key))] - 1;
    return this.isDeleted(entry) ? -1 : entry;
  }

  /** The key's entry, made or revived if need be. */
  add(key: string | Text): number {
    const span = keySpan(key);
    const slot = this.probe(span);
    const entry = this.slots[slot] - 1;
    if (entry < 0) return this.append(span, slot);
    this.deleted?.delete(entry);
    return entry;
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

  /** The slot that has the key, or the empty one where it belongs. */
  private probe(key: Span): number {
    const { slots, offsets } = this;
    const mask = slots.length - 1;
    for (let slot = hashBytes(key.bytes, key.start, key.end, SEED) & mask; ; slot = (slot + 1) & mask) {
      const next = slots[slot];
      if (next === 0 || equalBytes(this.keys, offsets[next - 1], offsets[next], key)) return slot;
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
