// The rows of a query that has `unnest`, `join` or `compute`: a record's own fields, and the names that
// those options add.
import { show } from '../../errors.js';
import { ErrorPath, isPlain, MAX_DEPTH } from '../error-path.js';
import { JSON_SHAPE, jsonField } from '../json/fields.js';
import { Op, pastLimit, type Program } from '../program.js';
import { derivedField, type Field, type Shape } from '../shape.js';
import { putCondition, putWhere } from '../where.js';
import {
  concat,
  fieldsAlong,
  lastOf,
  listWordsOf,
  MAX_PATHS,
  protoPathOf,
  putOrder,
} from './columns.js';
import { type ExpressionScope, ExpressionWriter } from './expressions.js';
import { compileJoin, type Joinable } from './joins.js';
import { subjectOf } from './records.js';

export interface RowOptions {
  unnest?: unknown;
  join?: unknown;
  compute?: unknown;
}

/** Gives the database behind a handle, or undefined for anything else. */
export type DatabaseOf = (handle: unknown) => Joinable | undefined;

export interface Join {
  readonly name: string;
  readonly from: Joinable;
}

/** A joined or computed name. It is worked out when it is first needed, since each may use the others. */
interface Name {
  readonly option: 'join' | 'compute';
  readonly given: unknown;
  /** Its place in its option. */
  readonly position: number;
  field?: Field;
  isOpen?: boolean;
  perItem?: boolean;
  /** The longest chain of operations that it needs. */
  depth?: number;
}

const NO_FIELDS: Shape = {
  field: () => undefined,
  firstOf: () => undefined,
  whyNoField: () => "the joined database's values have no fields that a query can read",
};

/** A computed value may use another twice, so signatures could double with each. */
function shortened(signature: string): string {
  if (signature.length < 200) return signature;
  return process
    .getBuiltinModule('node:crypto')
    .createHash('sha256')
    .update(signature)
    .digest('hex');
}

export class Rows {
  /** In the order of their numbers. */
  readonly joins: Join[] = [];
  /** With an unnested list whole, and with its path standing for an item. */
  readonly records = this.shapeThat(false);
  readonly items = this.shapeThat(true);
  /** What the path of `unnest` stands for. */
  item: Field | undefined;
  private readonly names = new Map<string, Name>();
  /** The names that are being worked out, the innermost last. */
  private readonly open: Name[] = [];
  private readonly sections: Int32Array[] = [];
  private sectionWords = 0;
  private defined = 0;
  /** Whether a path has depended on an item since this was last cleared. */
  private usedItem = false;
  private itemConditions: Int32Array[] = [];
  private readonly scope: ExpressionScope;

  constructor(
    private readonly out: Program,
    private readonly stored: Shape,
    { unnest, join, compute }: RowOptions,
    private readonly databaseOf: DatabaseOf,
  ) {
    this.scope = {
      out,
      shape: this.items,
      operations: 0,
      listAlong: (path, errorPath) =>
        fieldsAlong(
          path === this.item?.name && (!this.item.type || this.item.json)
            ? this.records
            : this.items,
          path,
          errorPath,
        ),
    };
    this.declare('join', join);
    this.declare('compute', compute);
    if (unnest !== undefined) this.unnest(unnest);
    for (const name of this.names.keys()) this.named(name);
    for (const section of this.sections) out.putAll(section);
  }

  startsWithName(path: string): boolean {
    return this.names.has(path.split('.', 1)[0]);
  }

  /** For `explain`. */
  get steps(): string[] {
    const names = (option: string): string[] =>
      [...this.names].filter(([, each]) => each.option === option).map(([name]) => name);
    const lists = {
      unnest: this.item ? [this.item.name] : [],
      join: names('join'),
      compute: names('compute'),
    };
    return Object.entries(lists).flatMap(([step, list]) =>
      list.length > 0 ? `${step} ${list.join(', ')}` : [],
    );
  }

  /** The joined names, and then the computed ones. */
  get added(): string[] {
    return [...this.names.keys()];
  }

  /** Gives what `orderBy` sorts by. Items stay with their record, so they cannot be sorted. */
  putOrder(orderBy: unknown): string {
    const order = this.notingItem(() => putOrder(this.out, () => this.records, orderBy));
    if (!this.usedItem) return order;
    throw new ErrorPath('orderBy').refuse('it sorts records, and so cannot depend on an item');
  }

  /** A condition that depends on an item filters the items, and any other the entries. */
  putWhere(where: unknown): void {
    const { out } = this;
    if (!this.item) return where === undefined ? undefined : putWhere(out, this.records, where);
    const errorPath = new ErrorPath('where');
    const ofEntries: Int32Array[] = [];
    const split = (given: unknown): void => {
      if (!isPlain(given)) throw errorPath.expected('an object of conditions', given);
      for (const [name, value] of Object.entries(given)) {
        if (name === 'AND' && Array.isArray(value)) {
          errorPath.within(name, () =>
            Array.from(value).forEach((part, i) => errorPath.within(i, () => split(part))),
          );
          continue;
        }
        const words = this.notingItem(() =>
          out.apart(() => putCondition(out, this.records, { [name]: value }, errorPath)),
        );
        (this.usedItem ? this.itemConditions : ofEntries).push(words);
      }
    };
    if (where !== undefined) split(where);
    for (const [section, parts] of [
      [Op.Where, ofEntries],
      [Op.ItemWhere, this.itemConditions],
    ] as const) {
      if (parts.length === 0) continue;
      out.filters = true;
      out.putAll([section, Op.All]);
      for (const part of parts) out.putAll(part);
      out.put(Op.End);
    }
  }

  private notingItem<T>(work: () => T): T {
    this.usedItem = false;
    return work();
  }

  private shapeThat(seesItems: boolean): Shape {
    const itemAt = (path: string, isWhole: boolean): Field | undefined => {
      const { item } = this;
      const matches =
        seesItems && item && (isWhole ? path === item.name : path.startsWith(`${item.name}.`));
      this.usedItem ||= Boolean(matches);
      return matches ? item : undefined;
    };
    return {
      field: (name) =>
        itemAt(name, true) ??
        (itemAt(name, false) ? undefined : (this.named(name) ?? this.storedField(name))),
      firstOf: (path) =>
        itemAt(path, false) ?? this.named(path.split('.', 1)[0]) ?? this.stored.firstOf(path),
      whyNoField: (name) => {
        const [first] = name.split('.', 1);
        if (this.names.has(first) || itemAt(name, false))
          return `a path goes only through messages, and ${first} is none`;
        if (this.item && name.startsWith(`${this.item.name}.`))
          return `here ${this.item.name} is the whole list. To keep some of its items, use unnest: { path, where }`;
        const reason = this.stored.whyNoField(name);
        return this.names.size > 0
          ? `${reason}. The query adds ${[...this.names.keys()].slice(0, 20).join(', ')}`
          : reason;
      },
    };
  }

  /** In JSON every path is a field, but for those into an added name or an unnested array. */
  private storedField(path: string): Field | undefined {
    const { item } = this;
    if (item?.json && path.startsWith(`${item.name}.`)) return undefined;
    return this.entryOf(path.split('.', 1)[0]) ? undefined : this.stored.field(path);
  }

  /** Within its own definition, a name still stands for the JSON property that it hides. */
  private entryOf(name: string): Name | undefined {
    const entry = this.names.get(name);
    return this.stored === JSON_SHAPE && entry === this.open.at(-1) ? undefined : entry;
  }

  private declare(option: Name['option'], given: unknown): void {
    if (given === undefined) return;
    const errorPath = new ErrorPath(option);
    if (!isPlain(given)) throw errorPath.expected('an object of names', given);
    Object.entries(given).forEach(([name, definition], position) => {
      if (option === 'join' && position === MAX_PATHS) throw pastLimit(`${MAX_PATHS} joins`);
      errorPath.enter(name);
      if (/^(|AND|OR|NOT)$|\./.test(name))
        throw errorPath.refuse('a name must not be empty, have a dot, or be AND, OR or NOT');
      if (this.names.has(name) || (this.stored !== JSON_SHAPE && this.stored.field(name)))
        throw errorPath.refuse('it would hide a field or a join of that name');
      errorPath.leave();
      this.names.set(name, { option, given: definition, position });
    });
  }

  private addSection(words: Int32Array): void {
    this.out.checkRoom((this.sectionWords += words.length));
    this.sections.push(words);
  }

  /** Gives the step that reads the column. */
  private define(column: ArrayLike<number>): Int32Array {
    this.addSection(concat([Op.Define], column));
    return Int32Array.of(Op.Named, this.defined++);
  }

  private named(name: string): Field | undefined {
    const entry = this.entryOf(name);
    if (!entry) return undefined;
    const user = this.open.at(-1);
    if (entry.isOpen || (user?.option === entry.option && user.position < entry.position)) {
      throw new ErrorPath(entry.option).refuse(`${show(name)} is used before it is defined`);
    }
    if (!entry.field) this.workOut(name, entry);
    this.usedItem ||= entry.perItem === true;
    if (user) user.depth = Math.max(user.depth ?? 0, entry.depth ?? 0);
    return entry.field;
  }

  private workOut(name: string, entry: Name): void {
    const { usedItem, scope } = this;
    const errorPath = new ErrorPath(entry.option);
    errorPath.enter(name);
    if (this.open.push(entry) > MAX_DEPTH) throw pastLimit(`${MAX_DEPTH} levels`);
    entry.isOpen = true;
    entry.field = this.notingItem(() => {
      if (entry.option === 'join') return this.join(name, entry.given, errorPath);
      const { type, words, signature } = new ExpressionWriter(scope, name, errorPath).column(
        entry.given,
      );
      return derivedField(name, {
        type,
        read: this.define(words),
        signature: shortened(signature),
      });
    });
    if ((entry.depth = (entry.depth ?? 0) + Math.max(errorPath.deepest, 1)) > 2 * MAX_DEPTH)
      throw pastLimit(`${2 * MAX_DEPTH} levels in a chain of computed values`);
    entry.perItem = this.usedItem;
    entry.isOpen = false;
    this.open.pop();
    this.usedItem = usedItem;
  }

  private join(name: string, given: unknown, errorPath: ErrorPath): Field {
    const options = errorPath.readObject(given, ['from', 'on']);
    const from = this.databaseOf(options.from);
    if (options.from === undefined)
      throw errorPath.refuse('it needs from, a handle from env.database()');
    if (!from) throw errorPath.expected('from to be a handle from env.database()', options.from);
    const { words, signature } = errorPath.within('on', () =>
      compileJoin(this.out, from, options.on, this.items, errorPath),
    );
    this.addSection(words);
    const enter = Int32Array.of(Op.Joined, this.joins.push({ name, from }) - 1);
    const { codec } = from.value;
    const subject = codec.holds === undefined ? NO_FIELDS : subjectOf(codec, 'join');
    const parts =
      'field' in subject
        ? { inner: subject }
        : { type: subject, read: this.define(concat(enter, [Op.WholeValue])) };
    return derivedField(name, { ...parts, enter, signature: shortened(signature) });
  }

  private unnest(given: unknown): void {
    const { out } = this;
    const errorPath = new ErrorPath('unnest');
    const { path, where } = isPlain(given)
      ? errorPath.readObject(given, ['path', 'where'])
      : { path: given, where: undefined };
    if (typeof path !== 'string') throw errorPath.required('the path of a list or a map', path);
    const fields = errorPath.within(path, () => fieldsAlong(this.records, path, errorPath));
    const { cardinality, type, inner, json } = lastOf(fields);
    if (cardinality === 'single' && !json) throw errorPath.refuse(`${path} is no list and no map`);
    this.addSection(concat([Op.Unnest], listWordsOf(fields)));
    const enter = Int32Array.of(Op.Item);
    const item = (this.item = json
      ? { ...jsonField(path, [], enter), inner: JSON_SHAPE }
      : derivedField(path, {
          protoName: protoPathOf(fields),
          ...(type ? { type, read: this.define([Op.ItemValue]) } : { inner, enter }),
        }));
    if (where === undefined) return;
    // As a field named `where`, so that an error has that in its path.
    const shape = { ...NO_FIELDS, field: () => item };
    if (!type && !isPlain(where))
      throw errorPath.expected('where to be an object of conditions', where);
    this.itemConditions = [out.apart(() => putCondition(out, shape, { where }, errorPath))];
  }
}
