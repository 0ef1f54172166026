// The types of the paths into a JSON value, from the type that was given to `codec.jsonOf`.
// Here T is a type as `Stored` gives it, in which undefined stands for unset.

declare const json: unique symbol;

/** Tells the types of queries that a value follows JSON's rules, and not Protobuf's. */
export interface Json<T> {
  readonly [json]: T;
}

/** With undefined beside it if it can be unset, as a message's field has. */
export type JsonField<T> = Json<T> | (undefined extends T ? undefined : never);

export type JsonScalar = string | number | boolean;

type Omitted = null | undefined | void | symbol | ((...args: never) => unknown);

/** What `JSON.stringify` makes of a type, at its top level. */
export type Stored<T> = unknown extends T
  ? unknown
  : T extends JsonScalar
    ? T
    : T extends Omitted
      ? undefined
      : T extends { toJSON(): infer Written }
        ? Written
        : [keyof T] extends [never]
          ? Record<string, unknown>
          : T;

/** What `JSON.parse` gives back, at every level: a Date has become text. */
export type Parsed<T> = unknown extends T
  ? T
  : T extends JsonScalar | Omitted
    ? T
    : T extends { toJSON(): infer Written }
      ? Written
      : T extends readonly (infer Item)[]
        ? Item[] extends T
          ? Parsed<Item>[]
          : { [Index in keyof T]: Parsed<T[Index]> }
        : { [Name in keyof T]: Parsed<T[Name]> };

type JsonObjects<T> = Exclude<T, JsonScalar | undefined | readonly unknown[]>;

export type JsonItem<T> = unknown extends T
  ? unknown
  : T extends readonly (infer Item)[]
    ? Stored<Item>
    : never;

/** A union is of each of its members' kinds. */
export type JsonKind<T> = unknown extends T
  ? 'number' | 'text' | 'scalar' | 'list' | 'message'
  : T extends number
    ? 'number'
    : T extends string
      ? 'text'
      : T extends boolean
        ? 'scalar'
        : T extends readonly unknown[]
          ? 'list'
          : T extends object
            ? 'message'
            : never;

/** Whether a key stands for many: an empty object has all of a pattern's properties. */
export type IsPattern<Key extends PropertyKey> =
  Record<never, never> extends Record<Key, 0> ? true : false;

type Keys<Members, OfPatterns> = Members extends unknown
  ? keyof {
      [Key in keyof Members as IsPattern<Key> extends OfPatterns ? Key : never]: 0;
    } &
      (string | number)
  : never;

/** The names that any member of a union declares. */
export type JsonName<T> = `${Keys<JsonObjects<T>, false>}`;

/** The keys of index signatures, such as the `string` of a `Record<string, X>`. */
type KeyPattern<T> = `${Keys<JsonObjects<T>, true>}`;

type ValueUnder<T, Name, Key> = Key extends keyof T & (string | number)
  ? Name extends `${Key}`
    ? Stored<T[Key]>
    : never
  : never;

/** It is unset in the members of a union that lack it. */
export type Property<T, Name> = unknown extends T
  ? unknown
  : T extends JsonScalar | undefined | readonly unknown[]
    ? undefined
    : Name extends JsonName<T>
      ? ValueUnder<T, Name, Keys<T, false>>
      : ValueUnder<T, Name, Keys<T, true>> | undefined;

type Escaped<Name extends string> = Name extends `${infer Head}.${infer Rest}`
  ? `${Head}\\.${Escaped<Rest>}`
  : Name;

/** The type at the end of a path. `Start` is the part of a name before an escaped dot. */
export type JsonAt<T, P, Start extends string = ''> = P extends `${infer Head}.${infer Rest}`
  ? Head extends `${infer Part}\\`
    ? JsonAt<T, Rest, `${Start}${Part}.`>
    : JsonAt<Property<T, `${Start}${Head}`>, Rest>
  : Property<T, `${Start}${P & string}`>;

/** The types follow five names, as they do in a message. */
type IsTooDeep<Depth extends 0[]> = Depth['length'] extends 5 ? true : false;

/** The paths of declared names. */
export type JsonPath<T, Depth extends 0[] = [], Name = JsonName<T>> =
  IsTooDeep<Depth> extends true
    ? never
    : Name extends string
      ? Escaped<Name> | `${Escaped<Name>}.${JsonPath<Property<T, Name>, [...Depth, 0]>}`
      : never;

/**
 * The paths through an index signature or into `unknown`, as patterns. The prefix is handed down
 * because a bare `string` would swallow the longer patterns beside it.
 */
export type JsonPattern<T, Prefix extends string = '', Depth extends 0[] = []> = unknown extends T
  ? `${Prefix}${string}`
  : IsTooDeep<Depth> extends true
    ? never
    : | PatternsPast<T, JsonName<T>, Prefix, Depth>
      | PatternsPast<T, KeyPattern<T>, Prefix, Depth>
      | PathsFromKey<T, KeyPattern<T>, Prefix, Depth>;

type PatternsPast<T, Name, Prefix extends string, Depth extends 0[]> = Name extends string
  ? JsonPattern<Property<T, Name>, `${Prefix}${Escaped<Name>}.`, [...Depth, 0]>
  : never;

type PathsFromKey<T, Key, Prefix extends string, Depth extends 0[]> = Key extends string
  ? `${Prefix}${Key}` | `${Prefix}${Key}.${JsonPath<Property<T, Key>, [...Depth, 0]>}`
  : never;

/** A type, and those of all that a path can reach from it. */
export type JsonWithin<T, Depth extends 0[] = [0]> =
  IsTooDeep<Depth> extends true
    ? T
    : T | WithinEach<T, JsonName<T>, Depth> | WithinEach<T, KeyPattern<T>, Depth>;

type WithinEach<T, Name, Depth extends 0[]> = Name extends string
  ? JsonWithin<Property<T, Name>, [...Depth, 0]>
  : never;

/**
 * The paths and patterns to these kinds of value. With `InItems`, they also go through one array, to
 * those kinds within its items.
 */
export type JsonPathTo<T, Kinds, InItems = never, Depth extends 0[] = []> = unknown extends T
  ? string
  : IsTooDeep<Depth> extends true
    ? never
    : | PathsBy<T, JsonName<T>, Kinds, InItems, Depth>
      | PathsBy<T, KeyPattern<T>, Kinds, InItems, Depth>;

type PathsBy<T, Name, Kinds, InItems, Depth extends 0[]> = Name extends string
  ? PathsFrom<Escaped<Name>, Property<T, Name>, Kinds, InItems, [...Depth, 0]>
  : never;

type PathsFrom<Name extends string, T, Kinds, InItems, Depth extends 0[]> =
  | ([JsonKind<T> & Kinds] extends [never] ? never : Name)
  | `${Name}.${JsonPathTo<T, Kinds, InItems, Depth>}`
  | ([InItems] extends [never]
      ? never
      : `${Name}.${JsonPathTo<JsonItem<T>, InItems, never, Depth>}`);
