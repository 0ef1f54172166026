// The columns of a query's records. src/exec/arrow/record_feed.h numbers their inputs.
import type { RegionCodec } from '../codecs/codec.js';
import {
  concat,
  fieldsAlong,
  lastOf,
  protoPathOf,
  readPaths,
  stepsTo,
} from '../query/compile/columns.js';
import { shapeOf, subjectOf } from '../query/compile/records.js';
import type { Compiled } from '../query/compile/search.js';
import { MAX_SELECTED } from '../query/compile/select.js';
import { ErrorPath } from '../query/error-path.js';
import { JSON_ITEM, JSON_SHAPE, namesIn, readSourceAt } from '../query/json/fields.js';
import { Op } from '../query/program.js';
import type { Field, Shape } from '../query/shape.js';
import type { Builder, Member } from './builders.js';
import { type Column, Origin, valuesOfType } from './columns.js';
import type { FieldTypes } from './field-types.js';

export const keyColumn = (values: Builder): Column => ({
  name: 'key',
  origin: Origin.Generated,
  input: 0,
  values,
});

class RecordColumns {
  readonly columns: Column[] = [];

  constructor(
    private readonly codec: RegionCodec,
    private readonly compiled: Compiled,
    private readonly types: FieldTypes,
  ) {}

  addSelected(select: unknown): void {
    const shape = this.compiled.rows?.items ?? shapeOf(this.codec, 'select');
    for (const path of new Set(readPaths('select', select, MAX_SELECTED))) {
      const errorPath = new ErrorPath('select');
      errorPath.enter(path);
      this.addPath(fieldsAlong(shape, path, errorPath));
    }
  }

  /** The record's own fields, and then what the query adds. */
  addAll(): void {
    const { rows } = this.compiled;
    const subject = subjectOf(this.codec, 'toArrow');
    if (!('field' in subject))
      return this.add('value', Origin.Generated, [Op.WholeValue], this.types.ofValue(subject, ''));
    const item = rows?.item?.name;
    if (subject === JSON_SHAPE) {
      const unnested = item === undefined ? [] : namesIn(item);
      const spreads = (name: string): boolean => unnested.length !== 1 || name !== unnested[0];
      this.add('value', Origin.Generated, readSourceAt(JSON_ITEM.json), { spreads });
    }
    const names = [...(subject.names?.() ?? []), item ?? [], ...(rows?.added ?? [])].flat();
    for (const name of new Set(names))
      this.addPath([(rows?.items ?? subject).field(name) as Field]);
  }

  private addPath(fields: readonly Field[]): void {
    const { types, codec, compiled } = this;
    const [name, steps, last] = [protoPathOf(fields), stepsTo(fields), lastOf(fields)];
    const add = (column: Int32Array, values: Column['values']): void =>
      this.add(name, Origin.Declared, column, values);
    const join = compiled.rows?.joins.find((each) => each.name === fields[0].name);
    // It throws for a joined database whose codec no query can read.
    const record = subjectOf(join?.from.value.codec ?? codec, 'toArrow') as Shape;
    if (last.json) return add(concat(...steps, readSourceAt(last.json)), {});
    if (last.inner === JSON_SHAPE) return add(concat(last.enter, readSourceAt(JSON_ITEM.json)), {});
    if (last.type && last.cardinality === 'single')
      return add(concat(...steps, last.read), valuesOfType(types, last.type, name));
    const spell = (): Omit<Member, 'name'> => types.ofPath(fields, name);
    const { column, builder } = join && fields.length === 1 ? spell() : types.within(record, spell);
    add(column, builder);
  }

  private add(
    name: string,
    origin: Origin,
    column: ArrayLike<number>,
    values: Column['values'],
  ): void {
    this.compiled.program.putAll(concat([Op.Select], column));
    this.columns.push({ name, origin, input: this.columns.length + 1, values });
  }
}

/** All but the key. It makes the program select them. */
export function recordColumns(
  codec: RegionCodec,
  compiled: Compiled,
  select: unknown,
  types: FieldTypes,
): Column[] {
  const writer = new RecordColumns(codec, compiled, types);
  if (select === undefined) writer.addAll();
  else writer.addSelected(select);
  return writer.columns;
}
