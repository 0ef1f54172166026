import type { AnyCodec, InputOf, ViewOf } from '../codecs/codec.js';
import { invalidThis } from '../errors.js';
import { takeInsides } from '../util/insides.js';
import type { Bytes } from '../views/bytes.js';
import type { borrowed } from '../views/memory/lifetime.js';
import { type CursorState, Move } from './read/cursor-state.js';
import type { Entry } from './read/range.js';

/** What a cursor's move gives: the entry, or undefined if there is none. */
export type Found<K extends AnyCodec, V extends AnyCodec> = Entry<ViewOf<K>, ViewOf<V>> | undefined;

/**
 * A place in a database. It borrows, and needs no closing. A step that finds no entry leaves it
 * where it was. A seek that finds none leaves it at the place sought, as does deleting its entry,
 * and `next()` and `prev()` go on from there.
 */
export class Cursor<K extends AnyCodec, V extends AnyCodec> {
  declare readonly [borrowed]: true;
  readonly #state: CursorState;

  /** @internal */
  static insides = {
    stateOf(this: void, cursor: Cursor<AnyCodec, AnyCodec>): CursorState {
      try {
        return cursor.#state;
      } catch {
        throw invalidThis('Cursor');
      }
    },
  };

  /** @internal */
  constructor(state: CursorState) {
    this.#state = state;
  }

  first(): Found<K, V> {
    return move(this, Move.FromEdge);
  }

  last(): Found<K, V> {
    return move(this, Move.Backward);
  }

  /** On a new cursor, the first entry. */
  next(): Found<K, V> {
    return move(this, Move.Step);
  }

  /** On a new cursor, the last entry. */
  prev(): Found<K, V> {
    return move(this, Move.Step | Move.Backward);
  }

  /** The entry at the cursor's place. Throws `ERR_CURSOR_UNSET` on a new cursor. */
  current(): Found<K, V> {
    return move(this, Move.FromEntry | Move.WithinKey | Move.Exact);
  }

  /** The first entry of the next key. */
  nextKey(): Found<K, V> {
    return move(this, Move.FromKey | Move.Past);
  }

  /** The last entry of the previous key. */
  prevKey(): Found<K, V> {
    return move(this, Move.FromKey | Move.Past | Move.Backward);
  }

  /** The first entry with this key or a later one. */
  seek(key: InputOf<K>): Found<K, V> {
    const state = stateOf(this);
    return state.seek(state.db.key.keep(key), undefined, Move.FromKey) as Found<K, V>;
  }

  /** The first entry with exactly this key. */
  find(key: InputOf<K>): Found<K, V> {
    const state = stateOf(this);
    return state.seek(state.db.key.keep(key), undefined, Move.FromKey | Move.WithinKey) as Found<
      K,
      V
    >;
  }

  /** This key's first duplicate that is this value or a later one. */
  seekDup(key: InputOf<K>, value: InputOf<V>): Found<K, V> {
    return seekDup(this, key, value, Move.FromEntry | Move.WithinKey);
  }

  /** Exactly this key and duplicate. */
  findDup(key: InputOf<K>, value: InputOf<V>): Found<K, V> {
    return seekDup(this, key, value, Move.FromEntry | Move.WithinKey | Move.Exact);
  }

  firstDup(): Found<K, V> {
    return move(this, Move.FromKey | Move.WithinKey);
  }

  lastDup(): Found<K, V> {
    return move(this, Move.FromKey | Move.WithinKey | Move.Backward);
  }

  nextDup(): Found<K, V> {
    return move(this, Move.Step | Move.WithinKey);
  }

  prevDup(): Found<K, V> {
    return move(this, Move.Step | Move.WithinKey | Move.Backward);
  }

  /** How many values the cursor's key has. */
  count(): number {
    return stateOf(this).count();
  }

  /**
   * Borrows: in a `dupFixed` database, the current duplicate and those after it on its page, back
   * to back. The cursor moves to the last of them.
   */
  page(): Bytes | undefined {
    return stateOf(this).movePage(Move.FromEntry);
  }

  /** As `page()`, from the next duplicate of the key. */
  nextPage(): Bytes | undefined {
    return stateOf(this).movePage(Move.Step);
  }

  /** The duplicates before the current one, back to a page's start, where the cursor moves. */
  prevPage(): Bytes | undefined {
    return stateOf(this).movePage(Move.Step | Move.Backward);
  }
}

const { stateOf } = takeInsides(Cursor);

function move<K extends AnyCodec, V extends AnyCodec>(
  cursor: Cursor<K, V>,
  how: Move,
): Found<K, V> {
  return stateOf(cursor).move(how) as Found<K, V>;
}

function seekDup<K extends AnyCodec, V extends AnyCodec>(
  cursor: Cursor<K, V>,
  key: unknown,
  value: unknown,
  how: Move,
): Found<K, V> {
  const state = stateOf(cursor);
  const { db } = state;
  db.require('dupSort', 'Seeking by value');
  return state.seek(db.key.keep(key), db.value.keep(value), how) as Found<K, V>;
}

/** @internal */
export function cursorStateOf(cursor: object): CursorState {
  return stateOf(cursor as Cursor<AnyCodec, AnyCodec>);
}
