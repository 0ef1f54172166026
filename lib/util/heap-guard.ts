// V8 aborts the process when its heap is full. A value of some megabytes can stand for more objects
// than fit, so whatever copies one into objects asks here as it goes.
import { LmviewError } from '../errors.js';
import { setOwn } from './set-own.js';

/** No smaller value fills a heap that had room, unless its items are wide. */
const MIN_GUARDED_SIZE = 1 << 20;
const ITEMS_PER_CHECK = 1 << 15;
/** V8 aborts too when an array outgrows about 112 million items. */
export const MAX_ARRAY_LENGTH = 100_000_000;
const MAX_PROPERTIES = 8_000_000;
/** What a growing array takes for each item, while it has both its old and its new store. */
const GROWTH_BYTES = 12;

/** How many small items each one counts as, or 0 outside `guarded`. */
let weight = 0;
let untilCheck = ITEMS_PER_CHECK;

let oldSpace: number | undefined;

/** V8's own figure counts the young generation too, which is much of a heap that was made small. */
function askedOldSpace(): number {
  const { resourceLimits } = process.getBuiltinModule('node:worker_threads');
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const asked = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  return (Number(asked ?? resourceLimits.maxOldGenerationSizeMb) || Infinity) * 2 ** 20;
}

function check(length: number): void {
  const heap = process.getBuiltinModule('node:v8').getHeapStatistics();
  const fits =
    heap.used_heap_size + GROWTH_BYTES * length <
    0.75 * Math.min(heap.heap_size_limit, (oldSpace ??= askedOldSpace()));
  if (fits && length < MAX_ARRAY_LENGTH) return;
  throw new LmviewError(
    'ERR_VALUE_TOO_LARGE',
    'The value has too many items to copy into the JS heap. Read it in place, or raise ' +
      '--max-old-space-size. An array holds up to 100,000,000 items, and an object 8,000,000.',
  );
}

export function needsGuard(size: number, itemWeight: number): boolean {
  return size * itemWeight >= MIN_GUARDED_SIZE;
}

/** Runs a copy of this many stored bytes, in which `noteItem` may then throw. */
export function guarded<T>(size: number, copy: () => T, itemWeight = 1): T {
  if (!needsGuard(size, itemWeight) || weight > 0) return copy();
  weight = itemWeight;
  try {
    return copy();
  } finally {
    weight = 0;
  }
}

/** Call before adding an item to an array or an object that has this many. */
export function noteItem(length: number): void {
  if (weight === 0 || (untilCheck -= weight) > 0) return;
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
