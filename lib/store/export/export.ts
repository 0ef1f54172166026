// Runs a query, and gives its rows as Arrow's record batches.
//
// A sort or an aggregate first runs as for `find` or `aggregate`, and the batches are built from its
// result. JSON values are gone through twice: once to find their types, and once to convert them.
import { BatchReader } from '../../arrow/batch-reader.js';
import { type Column, layOut, surveysOf } from '../../arrow/columns.js';
import { FieldTypes } from '../../arrow/field-types.js';
import { groupColumns } from '../../arrow/group-columns.js';
import type { Outline } from '../../arrow/json-types.js';
import { keyColumn, recordColumns } from '../../arrow/record-columns.js';
import { PER_SECOND, type RecordBatch, type TimeUnit } from '../../arrow/types.js';
import type { RegionCodec } from '../../codecs/codec.js';
import { LmviewError, messageOf, show } from '../../errors.js';
import { native, Outcome } from '../../native/addon.js';
import { concat } from '../../query/compile/columns.js';
import { shapeOf } from '../../query/compile/records.js';
import { compileOrderedRows } from '../../query/compile/search.js';
import type { Shape } from '../../query/shape.js';
import { checkIsOptions, invalidOption } from '../../util/options.js';
import { poolSize, readThreads, start } from '../read/background.js';
import { ScanRange } from '../read/bounds.js';
import {
  addAggregate,
  adopt,
  AGGREGATION,
  databaseOf,
  OF_AGGREGATES,
  programOf,
  SELECTION,
  type Unchecked,
} from '../read/queries.js';
import { decodeKey, namingKey } from '../read/record-errors.js';
import { positionIn } from '../read/sorted-rows.js';
import { warnIfStale } from '../read/stale-warning.js';
import { type DbState, describeDatabase } from '../state/db-state.js';
import { Snapshot } from './snapshot.js';

type Options = Unchecked & { signal?: unknown; threads?: unknown; timeUnit?: unknown };

interface KeyColumn {
  readonly codec: RegionCodec;
  /** -1 to leave it out. */
  readonly place: number;
}

const OF_EXPORTS = ['timeUnit', 'signal', 'threads'];
const OF_RECORDS = [...SELECTION, 'unnest', ...OF_EXPORTS];
const OF_TOTALS = [...AGGREGATION, ...OF_EXPORTS];
/** The results of sorts and of aggregates both start with a count, as a double. */
const COUNT_SIZE = 8;

function readTimeUnit(given: unknown = 'us'): TimeUnit {
  if (typeof given === 'string' && Object.hasOwn(PER_SECOND, given)) return given as TimeUnit;
  throw invalidOption('timeUnit', "'ms', 'us' or 'ns'", given);
}

export class Export {
  readonly snapshot: Snapshot;
  private readonly types: FieldTypes;
  private readonly threads: number;
  private readonly isAggregate: boolean;
  private readonly range: ScanRange;
  private readonly columns: readonly Column[];
  /** Whether `groupBy` is there and empty. No rows then make no group. */
  private groupsByNothing = false;

  /** It checks the query, and takes the snapshot. */
  constructor(
    private readonly db: DbState,
    query: Options = {},
    key: KeyColumn = { codec: db.key.codec, place: 0 },
  ) {
    checkIsOptions(query);
    this.types = new FieldTypes(readTimeUnit(query.timeUnit));
    this.threads = readThreads(query.threads);
    this.isAggregate = OF_AGGREGATES.some((name) => name !== 'unnest' && query[name] !== undefined);
    this.snapshot = new Snapshot(db.env);
    try {
      const { txn } = this.snapshot;
      this.range = new ScanRange(txn, db, query, this.isAggregate ? OF_TOTALS : OF_RECORDS);
      this.columns = this.isAggregate ? this.compileTotals(query) : this.compileRecords(query, key);
      this.snapshot.endOn(query.signal);
    } catch (error) {
      this.snapshot.end();
      throw error;
    }
  }

  /** Whether `timeUnit` matters to it. */
  get hasTimestamps(): boolean {
    return this.types.hasTimestamps;
  }

  /** Call it once. The snapshot ends with the loop, or before the last batch is given. */
  async *batches(): AsyncGenerator<RecordBatch, undefined> {
    let hasWarned = false;
    try {
      const result = await this.sortOrAggregate();
      const { fields, words } = layOut(this.columns, await this.survey(result));
      for await (const reader of this.build(words, result)) {
        if (reader.isLast) this.snapshot.end();
        if (reader.repairedTexts > 0 && !hasWarned) this.warnOfRepair();
        hasWarned ||= reader.repairedTexts > 0;
        yield reader.takeBatch(fields);
      }
    } catch (error) {
      throw this.worded(error);
    } finally {
      this.snapshot.end();
    }
  }

  private compileTotals(query: Options): Column[] {
    const { layout, rows } = addAggregate(this.range, query);
    this.groupsByNothing = layout.groupBy?.length === 0;
    const shape = (): Shape => rows?.items ?? shapeOf(this.db.value.codec, 'toArrow');
    return groupColumns(layout, shape, this.types);
  }

  private compileRecords(query: Options, key: KeyColumn): Column[] {
    const { db, types } = this;
    const compiled = compileOrderedRows(db.value.codec, query, databaseOf);
    const columns = recordColumns(db.value.codec, compiled, query.select, types);
    adopt(this.range, compiled, query.after);
    if (key.place < 0) return columns;
    return columns.toSpliced(key.place, 0, keyColumn(types.ofKey(key.codec, db.flags.integerKey)));
  }

  /** Undefined for rows in the order of their keys, which need no such step. */
  private async sortOrAggregate(): Promise<Buffer | undefined> {
    const { range, isAggregate } = this;
    if (!isAggregate && programOf(range).order === '') return undefined;
    const result = await this.snapshot.run(
      (token) => start(range, isAggregate ? Outcome.Totals : Outcome.Entries, this.threads, token),
      () => native.finishQuery(),
    );
    const rest = result.subarray(COUNT_SIZE);
    if (!isAggregate) return rest.subarray(4 + positionIn(rest).length);
    return this.groupsByNothing && rest.readDoubleLE() === 0 ? Buffer.alloc(0) : rest;
  }

  private async survey(result: Buffer | undefined): Promise<Outline[]> {
    const surveys = surveysOf(this.columns);
    if (surveys.length > 0) {
      for await (const reader of this.build(concat(...surveys), result))
        if (reader.isLast) return surveys.map(() => reader.takeOutline());
    }
    return [];
  }

  private async *build(words: Int32Array, result: Buffer | undefined): AsyncGenerator<BatchReader> {
    const { range, isAggregate } = this;
    let reader: BatchReader | undefined;
    const startBatch = (token: number): void => {
      range.stage();
      if (!reader) {
        const builders = words.buffer as ArrayBuffer;
        native.startExport(programOf(range).buffer, range.limit, builders, result, isAggregate);
        warnIfStale(range.db);
      }
      native.startBatch(poolSize(), token);
    };
    while (!reader?.isLast)
      yield (reader = new BatchReader(
        await this.snapshot.run(startBatch, () => native.takeBatch()),
      ));
  }

  private warnOfRepair(): void {
    process.emitWarning(
      `Some text in ${describeDatabase(this.db.slot.name)} is not UTF-8. ` +
        'The export has U+FFFD for each broken sequence, as a read has.',
      { type: 'LmviewWarning', code: 'ERR_INVALID_UTF8' },
    );
  }

  private worded(error: unknown): unknown {
    const { db } = this;
    const [, hex = '', text = ''] = /^\d+ (\w*) (.*)$/s.exec(messageOf(error)) ?? [];
    const complaint = this.types.complaints.get(text);
    if (!complaint) return namingKey(error, db);
    const { code, column, advice } = complaint;
    const key = this.isAggregate ? undefined : decodeKey(db, hex);
    const row = this.isAggregate ? 'A group' : `Key ${show(key)}`;
    const message = `${row} of ${describeDatabase(db.slot.name)} ${text} ${advice}`;
    return Object.assign(new LmviewError(code, message), { key, column });
  }
}
