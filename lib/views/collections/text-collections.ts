// Collections keyed by text. They copy each distinct key once, so they outlive transactions.
import { inspect } from 'node:util';
import { invalidArgument, invalidThis } from '../../errors.js';
import { KeyTable, tooManyKeys } from './key-table.js';
import type { Text } from '../text.js';
import { MAX_ARRAY_LENGTH } from '../../util/heap-guard.js';
import { checkFunction } from '../../util/options.js';

/**
 * A Map whose keys are given as Text or strings, and come back as strings. A lookup makes no
 * string.
 */
export class TextMap<V> implements Iterable<[string, V]> {
  #keys = new KeyTable();
  #values: (V | undefined)[] = [];

  constructor(entries: Iterable<readonly [string | Text, V]> = []) {
    for (const [key, value] of entries) this.set(key, value);
  }

  static #keysOf(map: TextMap<unknown>): KeyTable {
    try {
      return map.#keys;
    } catch {
      throw invalidThis('TextMap');
    }
  }

  static #add(map: TextMap<unknown>, key: string | Text): number {
    const keys = TextMap.#keysOf(map);
    if (keys.entries >= MAX_ARRAY_LENGTH && keys.find(key) < 0) throw tooManyKeys();
    return keys.add(key);
  }

  get size(): number {
    return TextMap.#keysOf(this).size;
  }

  has(key: string | Text): boolean {
    return TextMap.#keysOf(this).find(key) >= 0;
  }

  get(key: string | Text): V | undefined {
    const entry = TextMap.#keysOf(this).find(key);
    return entry < 0 ? undefined : this.#values[entry];
  }

  set(key: string | Text, value: V): this {
    const entry = TextMap.#add(this, key);
    this.#values[entry] = value;
    return this;
  }

  /** Adds to the key's number, which starts at 0, with one lookup. Gives the new number. */
  increment(this: TextMap<number>, key: string | Text, by = 1): number {
    if (typeof by !== 'number') throw invalidArgument('The amount', 'a number', by);
    const entry = TextMap.#add(this, key);
    const values = this.#values;
    return (values[entry] = (entry < values.length ? (values[entry] ?? 0) : 0) + by);
  }

  delete(key: string | Text): boolean {
    return TextMap.#keysOf(this).delete(key, this.#values);
  }

  clear(): void {
    TextMap.#keysOf(this).entries = 0; // Ends the loops that are running over it.
    this.#keys = new KeyTable();
    this.#values = [];
  }

  *entries(): Generator<[string, V], void, undefined> {
    const keys = TextMap.#keysOf(this);
    for (const entry of keys.live()) yield [keys.keyAt(entry), this.#values[entry] as V];
  }

  *keys(): Generator<string, void, undefined> {
    const keys = TextMap.#keysOf(this);
    for (const entry of keys.live()) yield keys.keyAt(entry);
  }

  *values(): Generator<V, void, undefined> {
    for (const entry of TextMap.#keysOf(this).live()) yield this.#values[entry] as V;
  }

  forEach(callback: (value: V, key: string, map: this) => void, thisArg?: unknown): void {
    TextMap.#keysOf(this);
    checkFunction('The callback', callback);
    for (const [key, value] of this.entries()) callback.call(thisArg, value, key, this);
  }

  [Symbol.iterator](): Generator<[string, V], void, undefined> {
    TextMap.#keysOf(this);
    return this.entries();
  }

  /** @internal */
  [inspect.custom](_depth: number, options: object): string {
    return #keys in this ? `Text${inspect(new Map(this), options)}` : 'TextMap';
  }
}

/** A Set of texts, given as Text or strings, in a fraction of the memory that strings take. */
export class TextSet implements Iterable<string> {
  #keys = new KeyTable();

  constructor(keys: Iterable<string | Text> = []) {
    for (const key of keys) this.add(key);
  }

  static #keysOf(set: TextSet): KeyTable {
    try {
      return set.#keys;
    } catch {
      throw invalidThis('TextSet');
    }
  }

  get size(): number {
    return TextSet.#keysOf(this).size;
  }

  has(key: string | Text): boolean {
    return TextSet.#keysOf(this).find(key) >= 0;
  }

  add(key: string | Text): this {
    TextSet.#keysOf(this).add(key);
    return this;
  }

  delete(key: string | Text): boolean {
    return TextSet.#keysOf(this).delete(key);
  }

  clear(): void {
    TextSet.#keysOf(this).entries = 0; // Ends the loops that are running over it.
    this.#keys = new KeyTable();
  }

  *[Symbol.iterator](): Generator<string, void, undefined> {
    const keys = TextSet.#keysOf(this);
    for (const entry of keys.live()) yield keys.keyAt(entry);
  }

  keys(): Generator<string, void, undefined> {
    TextSet.#keysOf(this);
    return this[Symbol.iterator]();
  }

  values(): Generator<string, void, undefined> {
    return TextSet.prototype.keys.call(this);
  }

  *entries(): Generator<[string, string], void, undefined> {
    for (const key of TextSet.prototype.keys.call(this)) yield [key, key];
  }

  forEach(callback: (key: string, same: string, set: this) => void, thisArg?: unknown): void {
    TextSet.#keysOf(this);
    checkFunction('The callback', callback);
    for (const key of this) callback.call(thisArg, key, key, this);
  }

  /** @internal */
  [inspect.custom](_depth: number, options: object): string {
    return #keys in this ? `Text${inspect(new Set(this), options)}` : 'TextSet';
  }
}

/** Makes a function that gives one string for each distinct text, and decodes it only once. */
export function createInterner(): (text: string | Text) => string {
  const keys = new KeyTable();
  const strings: string[] = [];
  return (text) => {
    const entry = keys.add(text);
    if (entry === strings.length) strings.push(keys.keyAt(entry));
    return strings[entry];
  };
}
