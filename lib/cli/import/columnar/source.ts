// Parquet or Arrow as the source of an import.
import type { Options } from '../../command.js';
import type { Dates } from '../../dates.js';
import { JsonSource } from '../../json-source.js';
import { type Fields, setPath } from '../../schema/fields.js';
import { keyPathsOf } from '../../schema/key-fields.js';
import { leafOf } from '../../schema/paths.js';
import type { Schema } from '../../schema/schema.js';
import { Guess, type Inference } from '../infer/guess.js';
import type { Members } from '../infer/shape.js';
import type { Source } from '../infer/source.js';
import { InputFault } from '../input/fault.js';
import { countRows, type Row, type Rows } from '../input/row.js';
import { noteLongNumber } from '../json/plain.js';
import {
  columnName,
  distinctHeadings,
  keyColumnsOf,
  keyInCell,
  readHeader,
} from '../table/header.js';
import { type Datum, jsonTextOf } from '../values/datum.js';
import { Converter } from '../values/messages.js';
import type { Batch, ColumnarFile, ColumnType } from './columns.js';

function declare(guess: Guess, type: ColumnType): void {
  if ('item' in type) declare(guess.declareList(), type.item);
  else if ('entry' in type) declare(guess.declareMap(type.key), type.entry);
  else if ('members' in type)
    for (const member of type.members) declare(guess.declareMember(member.name), member.type);
  else if (type.leaf !== undefined) guess.declareLeaf(type.leaf);
}

function keyOf(datum: Datum, schema: Schema): unknown {
  if (datum === null) throw new Error('The key is empty.');
  if (typeof datum === 'string') return keyInCell(datum, schema);
  if (datum instanceof Uint8Array) return { hex: Buffer.from(datum).toString('hex') };
  return typeof datum === 'bigint' ? datum : JSON.parse(jsonTextOf(datum));
}

export class ColumnarSource implements Source {
  readonly unit = 'row';
  private readonly headings: readonly string[];

  constructor(
    private readonly file: ColumnarFile,
    private readonly dates: Dates,
    private readonly options: Options,
  ) {
    this.headings = file.columns.map(({ name }) => name);
  }

  /** The file's schema settles most columns. Only the others are read: decimals, JSON, and lists, which may hold nulls. */
  async infer(inference: Inference): Promise<Members> {
    const row = new Guess(inference);
    const guesses = distinctHeadings(this.headings).map((name) => row.declareMember(name));
    guesses.forEach((guess, i) => declare(guess, this.file.columns[i].type));
    const open = guesses.flatMap((guess, i) => (guess.isOpen ? i : []));
    const rows = this.rows(
      open,
      () => undefined,
      (_, at, datum, line) => {
        inference.line = line;
        guesses[open[at]].add(datum);
      },
    );
    if (open.length > 0) await countRows(rows);
    inference.checkTexts(row);
    return row.memberShapes();
  }

  messages(schema: Schema): Rows<Fields> {
    const skipsUnknown = this.options['skip-unknown'] ?? false;
    const { columns, key } = readHeader(schema, this.headings, 0, skipsUnknown);
    const keyColumns = keyColumnsOf(keyPathsOf(schema), columns, 0);
    const converter = new Converter(schema.registry, this.dates, skipsUnknown, true);
    const converts = columns.map(({ path }) => converter.field(leafOf(path)));
    const wanted = [...columns.map(({ index }) => index), ...(key === undefined ? [] : [key])];
    return this.rows<Fields>(
      wanted,
      () => ({}),
      (row, at, datum) => {
        if (at === columns.length) row.key = keyOf(datum, schema);
        else if (datum !== null) setPath(row.value, columns[at].path, converts[at](datum));
        else if (keyColumns.includes(columns[at])) throw new Error('The key is empty.');
      },
    );
  }

  async *json(): Rows<JsonSource> {
    const names = distinctHeadings(this.headings);
    const objects = this.rows(
      names.map((_, i) => i),
      () => new Map<string, Datum>(),
      ({ value }, at, datum) => datum === null || value.set(names[at], datum),
    );
    function* asJson(rows: Iterable<Row<Datum>>): Generator<Row<JsonSource>> {
      for (const { value, line } of rows) {
        const json = new JsonSource(jsonTextOf(value));
        noteLongNumber(json, `Row ${line}`);
        yield { value: json, line };
      }
    }
    for await (const rows of objects) yield asJson(rows);
  }

  /** @param fill Gets each cell, with its column's place in `wanted`. */
  private async *rows<Value>(
    wanted: readonly number[],
    start: () => Value,
    fill: (row: { value: Value; key?: unknown }, at: number, datum: Datum, line: number) => unknown,
  ): Rows<Value> {
    const { headings } = this;
    let line = 0;
    function* rowsOf({ length, columns }: Batch): Generator<Row<Value>> {
      for (let i = 0; i < length; i++) {
        const row = { value: start(), line: ++line, key: undefined };
        let at = 0;
        try {
          for (; at < columns.length; at++) fill(row, at, columns[at](i), line);
        } catch (error) {
          throw new InputFault(
            (error as Error).message,
            line,
            columnName(wanted[at], headings[wanted[at]]),
          );
        }
        yield row;
      }
    }
    for await (const batch of this.file.batches(wanted)) yield rowsOf(batch);
  }
}
