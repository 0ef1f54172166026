import { LmviewError } from '../../errors.js';
import type { Span } from '../memory/scope.js';
import { copyBytes, hashBytes } from '../memory/spans.js';
import { canonicalSpan, probeStored, type Text } from '../text.js';
import { decodeCanonical, isUtf8Range } from '../encoding/utf8.js';

/** Offsets must stay small integers. */
const MAX_KEY_BYTES = 2 ** 31 - 1;

/** With more, the table of slots would have more than an Int32Array can index. */
const MAX_ENTRIES = 2 ** 29;

/** Varies from run to run, so that stored data cannot be chosen to collide. */
const SEED = Math.floor(Math.random() * 2 ** 30);

const NONE_DELETED = new Uint8Array(0);

const staging = Buffer.allocUnsafeSlow(1024);

/** String keys vary from call to call, so short ones pass through a buffer and not the cache. */
function keySpan(key: string | Text): Span {
  if (typeof key !== 'string' || key.length * 3 > staging.length || !key.isWellFormed()) {
    return canonicalSpan(key);
  }
  return { bytes: staging, start: 0, end: staging.write(key) };
}

export function tooManyKeys(cause?: unknown): LmviewError {
  const message =
    'It has no room for another key. A TextMap holds up to 100,000,000 and a TextSet 2^29, in 2 GiB, if there is memory.';
  return new LmviewError('ERR_OUT_OF_RANGE', message, cause === undefined ? undefined : { cause });
}

function allocate<T>(make: () => T): T {
  try {
    return make();
  } catch (cause) {
    throw tooManyKeys(cause);
  }
}

/** The time between two renumberings, by which a loop finds its place again. */
class Numbering {
  /** Once it has ended: the entries that had been deleted, and what came next. */
  ended: { deleted: Uint8Array; next: Numbering } | undefined = undefined;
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
  /** 1 for each entry that is deleted. It may be shorter than the entries. */
  private deleted = NONE_DELETED;
  private deletedCount = 0;
  /** All entries before this are deleted. */
  private first = 0;
  private numbering = new Numbering();
  private keys = Buffer.allocUnsafeSlow(256);
  /** Entry i lies from offsets[i] to offsets[i + 1]. */
  private offsets = new Int32Array(16);
  /** Open addressing. A slot holds an entry's number plus one, or 0. */
  private slots = new Int32Array(16);

  get size(): number {
    return this.entries - this.deletedCount;
  }

  /** The key's entry, or -1. */
  find(key: string | Text): number {
    return this.lookUp(key, false);
  }

  /** The key's entry, which is a new last one if it had none. */
  add(key: string | Text): number {
    return this.lookUp(key, true);
  }

  /** The entry with these bytes, or -1. */
  entryOf(bytes: Buffer, start: number, end: number): number {
    return this.entryIn(this.probe(bytes, start, end));
  }

  /** Once most entries are deleted, it renumbers the others, and moves their `values` to match. */
  delete(key: string | Text, values?: unknown[]): boolean {
    const entry = this.find(key);
    if (entry < 0) return false;
    if (entry >= this.deleted.length) {
      const deleted = new Uint8Array(this.offsets.length);
      deleted.set(this.deleted);
      this.deleted = deleted;
    }
    this.deleted[entry] = 1;
    if (values) values[entry] = undefined;
    while (this.isDeleted(this.first)) this.first++;
    if (2 * ++this.deletedCount > this.entries + 32) this.renumber(values);
    return true;
  }

  keyAt(entry: number): string {
    return decodeCanonical(this.keys, this.offsets[entry], this.offsets[entry + 1]);
  }

  /** The entries that are not deleted, in order, with those added meanwhile. */
  *live(): Generator<number, void, undefined> {
    let { numbering } = this;
    for (let entry = this.first; ; entry++) {
      for (let { ended } = numbering; ended; { ended } = numbering = ended.next) {
        entry -= ended.deleted.subarray(0, entry).reduce((count, flag) => count + flag, 0);
      }
      if (entry >= this.entries) return;
      if (!this.isDeleted(entry)) yield entry;
    }
  }

  private isDeleted(entry: number): boolean {
    return entry < this.deleted.length && this.deleted[entry] === 1;
  }

  private entryIn(slot: number): number {
    const entry = this.slots[slot] - 1;
    return entry >= 0 && this.isDeleted(entry) ? -1 : entry;
  }

  private renumber(values: unknown[] | undefined): void {
    const { keys, offsets, deleted } = this;
    let kept = 0;
    for (let entry = 0, start = 0; entry < this.entries; entry++) {
      const end = offsets[entry + 1];
      if (!this.isDeleted(entry)) {
        copyBytes(keys, start, end, keys, offsets[kept]);
        offsets[kept + 1] = offsets[kept] + end - start;
        if (values) values[kept] = values[entry];
        kept++;
      }
      start = end;
    }
    if (values) values.length = kept;
    this.keys = Buffer.from(keys.subarray(0, 2 * offsets[kept] + 256));
    this.offsets = offsets.slice(0, 2 * kept + 16);
    this.entries = kept;
    this.deleted = NONE_DELETED;
    this.deletedCount = this.first = 0;
    this.numbering = (this.numbering.ended = { deleted, next: new Numbering() }).next;
    this.rehash(2 ** Math.ceil(Math.log2(2 * kept + 16)));
  }

  private lookUp(key: string | Text, create: boolean): number {
    // If every stored key is valid UTF-8, so are any bytes that equal one. A hit needs no validation.
    const known = this.allUtf8 ? probeStored(key, this) : -1;
    return known >= 0 ? known : this.lookUpSpan(keySpan(key), create);
  }

  private lookUpSpan(key: Span, create: boolean): number {
    if (create && this.entries * 4 >= this.slots.length * 3) this.rehash(2 * this.slots.length);
    const slot = this.probe(key.bytes, key.start, key.end);
    const entry = this.entryIn(slot);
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
    if (end > MAX_KEY_BYTES || this.entries === MAX_ENTRIES) throw tooManyKeys();
    if (end > this.keys.length) this.growKeys(end);
    if (this.entries + 1 === this.offsets.length) {
      const offsets = allocate(() => new Int32Array(Math.ceil(this.offsets.length * 1.25)));
      offsets.set(this.offsets);
      this.offsets = offsets;
    }
    copyBytes(key.bytes, key.start, key.end, this.keys, start);
    this.allUtf8 &&= isUtf8Range(this.keys, start, end);
    this.offsets[++this.entries] = end;
    this.slots[slot] = this.entries;
    return this.entries - 1;
  }

  private growKeys(needed: number): void {
    const keys = allocate(() =>
      Buffer.allocUnsafeSlow(Math.min(Math.ceil(needed * 1.25), MAX_KEY_BYTES)),
    );
    this.keys.copy(keys);
    this.keys = keys;
  }

  private rehash(size: number): void {
    const slots = allocate(() => new Int32Array(size));
    const mask = slots.length - 1;
    for (let entry = 0; entry < this.entries; entry++) {
      if (this.isDeleted(entry)) continue;
      let slot = hashBytes(this.keys, this.offsets[entry], this.offsets[entry + 1], SEED) & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = entry + 1;
    }
    this.slots = slots;
  }
}
