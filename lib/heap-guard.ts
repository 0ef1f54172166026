// V8 aborts the process when its heap is full. A value of some megabytes can stand for more objects
// than fit, so whatever copies one into objects asks here as it goes.
import { LmviewError } from './errors.js';
import { setOwn } from './set-own.js';

/** No smaller value fills a heap that had room. */
export const MIN_GUARDED_SIZE = 1 << 20;
const ITEMS_PER_CHECK = 1 << 15;
/** V8 aborts too when an array outgrows about 112 million items. */
export const MAX_ARRAY_LENGTH = 100_000_000;
const MAX_PROPERTIES = 8_000_000;
/** What a growing array takes for each item, while it has both its old and its new store. */
const GROWTH_BYTES = 12;

let guarding = false;
let untilCheck = ITEMS_PER_CHECK;

function check(length: number): void {
  const heap = process.getBuiltinModule('node:v8').getHeapStatistics();
  const fits = heap.used_heap_size + GROWTH_BYTES * length < 0.75 * heap.heap_size_limit;
  if (fits && length < MAX_ARRAY_LENGTH) return;
  throw new LmviewError(
    'ERR_VALUE_TOO_LARGE',
    'The value has too many items to copy into the JS heap. Read it in place, or raise ' +
      '--max-old-space-size. An array holds up to 100,000,000 items, and an object 8,000,000.',
  );
}

/** Runs a copy of this many stored bytes, in which `noteItem` may then throw. */
export function guarded<T>(size: number, copy: () => T): T {
  if (size < MIN_GUARDED_SIZE || guarding) return copy();
  guarding = true;
  try {
    return copy();
  } finally {
    guarding = false;
  }
}

/** Call before adding an item to an array or an object that has this many. */
export function noteItem(length: number): void {
  if (!guarding || --untilCheck > 0) return;
  untilCheck = ITEMS_PER_CHECK;
  check(length);
}

/** Array.from, within `guarded`. */
export function copyItems<T, U>(items: Iterable<T>, convert: (item: T) => U): U[] {
  const copies: U[] = [];
  for (const item of items) {
    noteItem(copies.length);
    copies.push(convert(item));
  }
  return copies;
}

/** The same for an object. */
export function copyEntries<T>(
  entries: Iterable<[unknown, T]>,
  convert: (item: T) => unknown,
): Record<string, unknown> {
  const object: Record<string, unknown> = {};
  let count = 0;
  for (const [key, item] of entries) {
    noteProperty(count++);
    setOwn(object, String(key), convert(item));
  }
  return object;
}

/** Call before adding a property to an object that has this many. V8 slows to a halt past 2^23. */
export function noteProperty(count: number): void {
  // A hash table takes six times an array's room for each.
  noteItem(count < MAX_PROPERTIES ? 6 * count : Infinity);
}
