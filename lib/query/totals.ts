// Reads an aggregate's result, which src/exec/aggregate/groups.h describes, into owned objects.
import type { Fields } from '../schema/schema.js';
import { guarded, noteItem } from '../util/heap-guard.js';
import { setOwn } from '../util/set-own.js';
import { REAL, type ValueType } from './shape.js';
import type { ValueReader } from './value-reader.js';

export interface ResultColumn {
  readonly path: string;
  readonly type: ValueType;
}

/** In the order of the result. */
export type TotalsLayout = Readonly<
  Record<'groupBy' | 'sum' | 'avg' | 'min' | 'max' | 'countDistinct', ResultColumn[] | undefined>
> & {
  readonly percentile: { readonly path: string; readonly percents: number[] }[] | undefined;
};

/** More groups may not fit the JS heap, where V8 would abort the process. */
const UNGUARDED_GROUPS = 1_000_000;
/** How many small objects a group counts as there. */
const GROUP_WEIGHT = 16;

export class TotalsReader {
  private left: number;
  private readonly totals: Fields[] = [];

  constructor(
    private readonly layout: TotalsLayout,
    private readonly values: ValueReader,
  ) {
    this.left = values.takeReal();
  }

  /** Reads up to this many groups, and tells whether there are more. */
  read(most: number): boolean {
    const groups = this.left + this.totals.length;
    if (groups <= UNGUARDED_GROUPS) return this.readGroups(most);
    return guarded(groups, () => this.readGroups(most), GROUP_WEIGHT);
  }

  result(): Fields | Fields[] {
    return this.layout.groupBy ? this.totals : this.totals[0];
  }

  private readGroups(most: number): boolean {
    const { groupBy, sum, avg, min, max, countDistinct, percentile } = this.layout;
    for (; this.left > 0 && most > 0; this.left--, most--) {
      noteItem(this.totals.length);
      const total: Fields = {};
      if (groupBy) total.group = this.takeColumns(groupBy);
      total.count = this.values.takeReal();
      if (sum) total.sum = this.takeColumns(sum);
      if (avg) total.avg = this.takeColumns(avg);
      if (min) total.min = this.takeColumns(min);
      if (max) total.max = this.takeColumns(max);
      if (countDistinct) total.countDistinct = this.takeColumns(countDistinct);
      if (percentile) total.percentile = this.takePercentiles(percentile);
      // Without a row there is no group, not even one of no paths.
      if (!groupBy || total.count !== 0) this.totals.push(total);
    }
    return this.left > 0;
  }

  private takeColumns(columns: readonly ResultColumn[]): Fields {
    const values: Fields = {};
    for (const { path, type } of columns) setOwn(values, path, this.values.takeValue(type));
    return values;
  }

  private takePercentiles(columns: NonNullable<TotalsLayout['percentile']>): Fields {
    const values: Fields = {};
    for (const { path, percents } of columns)
      setOwn(
        values,
        path,
        percents.map(() => this.values.takeValue(REAL)),
      );
    return values;
  }
}
