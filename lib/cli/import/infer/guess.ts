// Finds the narrowest type that holds every value of a column, or of one path in JSON.
import { CliError } from '../../command.js';
import type { Dates } from '../../dates.js';
import { Instant } from '../../instant.js';
import { notice, quote } from '../../output.js';
import { TIMESTAMP } from '../../schema/paths.js';
import { ScalarType } from '../../../vendor/descriptors.js';
import { type Datum, Digits, fitsDouble, shown } from '../values/datum.js';
import { type Leaf, type Members, type Shape, type Single, wrapped } from './shape.js';

/** In all of a message, with those within it. */
const MAX_FIELDS = 10_000;
/** Objects that have more different names than this use them as keys, and become a map. */
const MAX_MEMBERS = 256;
/** Protobuf's parsers stop at 100 levels, and protoc at 31 types within each other. */
const MAX_DEPTH = 30;

/** What has been seen, as bits. */
const enum Seen {
  Null = 1 << 0,
  Bool = 1 << 1,
  Date = 1 << 2,
  Text = 1 << 3,
  List = 1 << 4,
  Object = 1 << 5,
  Bytes = 1 << 6,
  Number = 1 << 7,
  // The rest say more about numbers.
  Negative = 1 << 8,
  BeyondInt32 = 1 << 9,
  BeyondInt64 = 1 << 10,
  /** It has a fraction or an exponent, or is -0. */
  Real = 1 << 11,
  /** A double would change its digits. */
  Inexact = 1 << 12,
}

const KINDS =
  Seen.Bool | Seen.Date | Seen.Text | Seen.List | Seen.Object | Seen.Bytes | Seen.Number;

const hasSeveral = (bits: number): boolean => (bits & (bits - 1)) !== 0;

function bitsOfInteger(value: number | bigint): number {
  let bits = value < 0 ? Seen.Negative : 0;
  if (value < -(2 ** 31) || value >= 2 ** 31) bits |= Seen.BeyondInt32;
  if (value >= 2 ** 63) bits |= Seen.BeyondInt64;
  return bits;
}

function bitsOfNumber(number: number | bigint | Digits): number {
  if (typeof number === 'number')
    return Number.isSafeInteger(number) && !Object.is(number, -0)
      ? bitsOfInteger(number)
      : Seen.Real;
  const text = number instanceof Digits ? number.text : number.toString();
  if (!/^(-?[1-9]\d*|0)$/.test(text)) return Seen.Real | (fitsDouble(text) ? 0 : Seen.Inexact);
  const value = text.length > 20 ? Number(text) : BigInt(text);
  const inexact = Number.isSafeInteger(Number(value)) ? 0 : Seen.Inexact;
  return inexact | (value < -(2 ** 63) || value >= 2 ** 64 ? Seen.Real : bitsOfInteger(value));
}

export const noRows = (): Error => new Error('It has no rows, so no schema can be inferred.');

/** What the guesses of one file share. */
export class Inference {
  /** Of the row that is being read. */
  line = 0;
  fields = 0;

  /**
   * @param texts The paths that are text, whatever they look like.
   * @param key The path that alone is the key.
   * @param dates Undefined for values that are stored as JSON, which has no dates.
   */
  constructor(
    readonly texts: ReadonlySet<string>,
    readonly key: string | undefined,
    readonly dates: Dates | undefined,
  ) {}

  checkTexts(row: Guess): void {
    const paths = new Set(row.paths());
    const stray = [...this.texts].find((path) => !paths.has(path));
    if (stray !== undefined) throw new CliError(`--text: there is no column ${quote(stray)}.`);
  }
}

export class Guess {
  private seen = 0;
  /** Why it is text, where a reader would expect another type. */
  private reason: string | undefined;
  /** By the file's own schema, which also makes nested lists keep their types. */
  private isDeclared = false;
  private leaf: Leaf | undefined;
  private members: Map<string, Guess> | undefined;
  private item: Guess | undefined;
  private map: { readonly key: ScalarType; readonly entry: Guess } | undefined;

  /** @param path Empty for a whole row. */
  constructor(
    private readonly file: Inference,
    readonly path = '',
    private readonly depth = 0,
  ) {
    if (depth > 0 && file.texts.has(path)) this.seen = Seen.Text;
  }

  get line(): number {
    return this.file.line;
  }

  get isForJson(): boolean {
    return this.file.dates === undefined;
  }

  get isText(): boolean {
    return (this.seen & Seen.Text) !== 0 || hasSeveral(this.seen & KINDS);
  }

  get isEmpty(): boolean {
    return (this.seen & KINDS) === 0;
  }

  get isNumber(): boolean {
    return (this.seen & KINDS) === Seen.Number;
  }

  /** Whether its values can change its shape. */
  get isOpen(): boolean {
    if (this.members) return [...this.members.values()].some((member) => member.isOpen);
    return this.map ? this.map.entry.isOpen : this.leaf === undefined;
  }

  /** The paths of all that it holds. */
  paths(): string[] {
    const inner = [...(this.members?.values() ?? []), this.item, this.map?.entry];
    return [this.path, ...inner.flatMap((guess) => guess?.paths() ?? [])];
  }

  declareLeaf(leaf: Leaf): void {
    if (!this.isText) this.leaf = leaf;
  }

  declareList(): Guess {
    this.isDeclared = true;
    return this.items();
  }

  declareMap(key: ScalarType): Guess {
    this.isDeclared = true;
    this.seen |= Seen.Object;
    return (this.map = { key, entry: this.inner(this.path) }).entry;
  }

  declareMember(name: string): Guess {
    this.isDeclared = true;
    if (this.members?.has(name)) throw new Error(`Two columns are named ${quote(name)}.`);
    return this.member(name);
  }

  add(datum: Datum): void {
    if (datum === null) this.seen |= Seen.Null;
    else if (this.leaf !== undefined) return;
    else if (typeof datum === 'string') this.addString(datum);
    else if (typeof datum === 'boolean') this.note(Seen.Bool, datum);
    else if (typeof datum !== 'object' || datum instanceof Digits)
      this.note(Seen.Number | bitsOfNumber(datum), datum);
    else if (datum instanceof Instant) this.note(Seen.Date, datum);
    else if (datum instanceof Uint8Array) this.note(Seen.Bytes, datum);
    else if (Array.isArray(datum)) {
      const guess = this.items();
      for (const item of datum) guess.add(item);
    } else {
      this.seen |= Seen.Object;
      for (const [name, value] of datum) this.member(name).add(value);
    }
  }

  /** For text that nearly is something else. */
  addOddText(fault: string): void {
    if (!this.isText) this.reason = `In line ${this.file.line}, ${fault}`;
    this.seen |= Seen.Text;
  }

  /** Gives a reason for being text, unless it has one or --text names it. */
  explainText(reason: string): void {
    if (!this.file.texts.has(this.path)) this.reason ??= reason;
  }

  memberShapes(): Members {
    return new Map(Array.from(this.members ?? [], ([name, guess]) => [name, guess.shape()]));
  }

  shape(): Shape {
    if (this.leaf !== undefined) return this.leaf;
    const kinds = this.seen & KINDS;
    if (kinds === Seen.List && this.item) {
      const item = this.single(this.item, (this.item.seen & Seen.Null) !== 0);
      return { item };
    }
    if (kinds === Seen.Object && this.map)
      return { key: this.map.key, entry: this.single(this.map.entry, false) };
    if (kinds === Seen.Object && this.depth < MAX_DEPTH) return { members: this.memberShapes() };
    return kinds & (Seen.List | Seen.Object) ? this.anyValue() : this.scalar(kinds);
  }

  /** Protobuf has no list of lists or maps, and none with nulls. */
  private single(inner: Guess, hasNull: boolean): Single {
    const isMany = (inner.seen & Seen.List) !== 0 || inner.map !== undefined;
    if (!isMany && !hasNull) return inner.shape() as Single;
    return this.isDeclared ? wrapped(inner.shape()) : inner.anyValue();
  }

  private anyValue(): Leaf {
    if (!this.hasInexact()) return 'google.protobuf.Value';
    throw new Error(
      `${this.path} has values of several types, among them a number that a double would change. To keep it, pass --as json.`,
    );
  }

  private hasInexact(): boolean {
    const inner = [...(this.members?.values() ?? []), this.item, this.map?.entry];
    return (this.seen & Seen.Inexact) !== 0 || inner.some((guess) => guess?.hasInexact());
  }

  private scalar(kinds: Seen): Leaf {
    if (kinds === Seen.Bool) return ScalarType.BOOL;
    if (kinds === Seen.Date) return TIMESTAMP;
    if (kinds === Seen.Bytes) return ScalarType.BYTES;
    const number = kinds === Seen.Number ? this.number() : undefined;
    if (number !== undefined) return number;
    const reason =
      kinds === Seen.Number ? 'No type of number holds all of its digits.' : this.reason;
    if (reason) notice(`${quote(this.path)} is stored as text. ${reason}`);
    return ScalarType.STRING;
  }

  private number(): ScalarType | undefined {
    const has = (bit: Seen): boolean => (this.seen & bit) !== 0;
    // Programs read JSON's numbers as doubles.
    if (has(Seen.Real) || this.isForJson) return has(Seen.Inexact) ? undefined : ScalarType.DOUBLE;
    if (has(Seen.BeyondInt64)) return has(Seen.Negative) ? undefined : ScalarType.UINT64;
    // An unsigned key needs no tuple to keep its order.
    if (this.path === this.file.key && !has(Seen.Negative))
      return has(Seen.BeyondInt32) ? ScalarType.UINT64 : ScalarType.UINT32;
    return has(Seen.BeyondInt32) ? ScalarType.INT64 : ScalarType.INT32;
  }

  private addString(text: string): void {
    // Eight digits are more often a code than a date.
    const isDate = !this.isText && /\D/.test(text) && this.file.dates?.learn(text);
    if (typeof isDate === 'string') this.addOddText(isDate);
    else this.note(isDate ? Seen.Date : Seen.Text, text);
  }

  private note(bits: number, datum: Datum): void {
    if ((this.seen & bits) === bits) return;
    this.seen |= bits;
    if (hasSeveral(this.seen & KINDS))
      this.explainText(
        `In line ${this.file.line}, ${shown(datum)} is unlike the values before it.`,
      );
  }

  private inner(path: string): Guess {
    return new Guess(this.file, path, this.depth + 1);
  }

  private items(): Guess {
    // --text is about a list's items.
    if (this.seen === Seen.Text && this.file.texts.has(this.path)) this.seen = 0;
    this.seen |= Seen.List;
    return (this.item ??= this.inner(this.path));
  }

  private member(name: string): Guess {
    this.seen |= Seen.Object;
    if (this.map) return this.map.entry;
    const members = (this.members ??= new Map<string, Guess>());
    let guess = members.get(name);
    if (guess) return guess;
    if (members.size === MAX_MEMBERS && this.depth > 0 && !this.isDeclared) return this.toMap();
    if (++this.file.fields > MAX_FIELDS)
      throw new Error(`It has more than ${MAX_FIELDS} fields. To store it anyway, pass --as json.`);
    members.set(name, (guess = this.inner(this.depth === 0 ? name : `${this.path}.${name}`)));
    return guess;
  }

  /** Gives the guess for the map's values. */
  private toMap(): Guess {
    const { entry } = (this.map ??= { key: ScalarType.STRING, entry: this.inner(this.path) });
    const members = [...(this.members?.values() ?? [])];
    this.members = undefined;
    this.file.fields -= members.length;
    for (const member of members) entry.absorb(member);
    return entry;
  }

  private absorb(other: Guess): void {
    this.seen |= other.seen;
    if (other.item) this.items().absorb(other.item);
    if (other.map) this.toMap().absorb(other.map.entry);
    this.file.fields -= other.members?.size ?? 0;
    for (const [name, member] of other.members ?? []) this.member(name).absorb(member);
  }
}
