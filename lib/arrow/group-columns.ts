// The columns of an aggregate's totals, under the names that the command line gives them.
import { fieldsAlong, protoPathOf } from '../query/compile/columns.js';
import { ErrorPath } from '../query/error-path.js';
import type { Shape } from '../query/shape.js';
import type { TotalsLayout } from '../query/totals.js';
import { Conversion, converting, plainBuilder } from './builders.js';
import { type Column, Origin, valuesOfType } from './columns.js';
import type { FieldTypes } from './field-types.js';

/** @param shape That of the rows. It is asked for only if there is a path. */
export function groupColumns(
  layout: TotalsLayout,
  shape: () => Shape,
  types: FieldTypes,
): Column[] {
  const columns: Column[] = [];
  const add = (name: string, values: Column['values'], origin = Origin.Generated): number =>
    columns.push({ name, origin, input: columns.length, values });
  const nameOf = (path: string): string =>
    protoPathOf(fieldsAlong(shape(), path, new ErrorPath('toArrow')));
  const count = converting(Conversion.Count, plainBuilder('int64'));

  for (const { path, type } of layout.groupBy ?? [])
    add(nameOf(path), valuesOfType(types, type, nameOf(path)), Origin.Declared);
  add('count', count);
  for (const measure of ['sum', 'avg', 'min', 'max'] as const) {
    for (const { path, type } of layout[measure] ?? []) {
      const name = `${measure}_${nameOf(path)}`;
      add(name, valuesOfType(types, type, name));
    }
  }
  for (const { path } of layout.countDistinct ?? []) add(`count_distinct_${nameOf(path)}`, count);
  for (const { path, percents } of layout.percentile ?? [])
    for (const percent of percents) add(`p${percent}_${nameOf(path)}`, plainBuilder('float64'));
  return columns;
}
