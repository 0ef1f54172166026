// The changes of an update, typed by a database's codec.
import type { AnyCodec, InputOf, OwnedOf } from '../../codecs/codec.js';
import type { DeclaredChanges, KeyChanges } from '../../query/update/change-types.js';
import type { WithPatterns } from '../../query/where-types.js';
import type { ShapeOf, WhereWithMaps } from './query.js';

/** A function has a `name` and a `length`, and would pass for changes to such fields. */
type NotAFunction = { readonly [Symbol.hasInstance]?: never };

/** An object type without properties would take anything. */
type ChangesOver<Declared, Keys> = [keyof Declared] extends [never]
  ? [keyof Keys] extends [never]
    ? never
    : Keys
  : WithPatterns<Declared & NotAFunction, Keys>;

/**
 * What to do to each path: a value, null to unset it, or one of `set`, `increment`, `decrement`,
 * `multiply` and `push`. All else in the record stays. Only messages and JSON take changes.
 */
// The `infer` keeps the compiler from looking inside when it works out variances, as in `PathTo`.
export type Changes<V extends AnyCodec> = [ShapeOf<V>, InputOf<V>] extends [infer S, infer I]
  ? ChangesOver<DeclaredChanges<S, I>, KeyChanges<S, I>>
  : never;

/** No value has this type. Its name is for the compiler's message. */
interface NoSuchPath {
  readonly noSuchPath: never;
}

/**
 * The record's own properties pass, so that a function may spread it. The path goes through an `infer`
 * too, or the compiler would spend seconds on the change to a path that is not known yet.
 */
type ChangeAt<V extends AnyCodec, Path> = [ShapeOf<V>, InputOf<V>, OwnedOf<V>, Path] extends [
  infer S,
  infer I,
  infer Old,
  infer P,
]
  ? P extends keyof DeclaredChanges<S, I> | keyof Old
    ? unknown
    : P extends keyof KeyChanges<S, I>
      ? KeyChanges<S, I>[P]
      : NoSuchPath
  : never;

/**
 * The compiler looks for no unknown properties in a function's result, so `Paths` catches its names.
 * The condition has `V` filled in before the function is checked, which keeps its literals narrow.
 */
type ChangesFunction<V extends AnyCodec, Paths extends PropertyKey> = [V] extends [unknown]
  ? (old: OwnedOf<V>) => Changes<V> & { readonly [P in Paths]?: ChangeAt<V, P> }
  : never;

/**
 * Changes, or a function that gives them for a copy of the record. The function comes first: for an
 * object literal, the compiler works out the type of every property of a union's first member.
 */
export type ChangesOrFunction<V extends AnyCodec, Paths extends PropertyKey = never> =
  ChangesFunction<V, Paths> | Changes<V>;

export interface UpdateOptions<V extends AnyCodec> {
  /** The record is changed only if it meets this. */
  where?: WhereWithMaps<V>;
}

export interface UpdateManyOptions {
  /** Called after each commit. `done` goes up to `total`, the number of records that matched. */
  onProgress?: (progress: { done: number; total: number }) => void;
  /** Rejects the promise with `ABORT_ERR`. The error's `changed` counts the records changed so far. */
  signal?: AbortSignal;
}
