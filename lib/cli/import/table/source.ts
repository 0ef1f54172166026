// CSV and TSV as the source of an import.
import type { Options } from '../../command.js';
import type { Dates } from '../../dates.js';
import type { JsonSource } from '../../json-source.js';
import { notice, quote } from '../../output.js';
import type { Fields } from '../../schema/fields.js';
import type { Schema } from '../../schema/schema.js';
import { Guess, type Inference, noRows } from '../infer/guess.js';
import type { Members, Single } from '../infer/shape.js';
import type { Source } from '../infer/source.js';
import { InputFault } from '../input/fault.js';
import type { InputFile } from '../input/file.js';
import { countRows, type Rows } from '../input/row.js';
import { readText, type Sample } from '../input/text.js';
import { Converter } from '../values/messages.js';
import { ColumnGuess } from './column-guess.js';
import { type Dialect, findDialect } from './dialect.js';
import { headerByWidth, headerNaming, isNumeric } from './find-header.js';
import { type ColumnHabits, habitsOf } from './habits.js';
import { columnName, distinctHeadings, readHeader } from './header.js';
import { messageReader } from './message-columns.js';
import { plainReader } from './plain-columns.js';
import { type OpenReader, tableRows } from './table.js';

/** What a first pass over the whole table has found. */
interface Survey {
  readonly dialect: Dialect;
  readonly habits: readonly ColumnHabits[];
  /** By their indexes. */
  readonly columns: ReadonlyMap<number, ColumnGuess>;
}

export class TableSource implements Source {
  readonly unit = 'line';
  private survey: Survey | undefined;

  constructor(
    private readonly file: InputFile,
    private readonly sample: Sample,
    private readonly dates: Dates,
    private readonly options: Options,
  ) {}

  async infer(inference: Inference): Promise<Members> {
    const { columns } = (this.survey = await this.surveyAll(inference));
    return new Map(
      Array.from(columns.values(), ({ guess, isList }) => [
        guess.path,
        isList ? { item: guess.shape() as Single } : guess.shape(),
      ]),
    );
  }

  messages(schema: Schema): Rows<Fields> {
    const { options, survey } = this;
    const skipsUnknown = options['skip-unknown'] ?? false;
    const dialect = survey?.dialect ?? findDialect(this.sample, headerNaming(schema.type), options);
    return this.rows(dialect, (headings, line) =>
      messageReader(
        schema,
        readHeader(schema, headings, line, skipsUnknown),
        line,
        survey?.habits ?? this.habitsFor(headings, dialect),
        new Converter(schema.registry, this.dates, skipsUnknown),
        survey ? [] : dialect.rows,
      ),
    );
  }

  async *json(schema: Schema, inference: Inference): Rows<JsonSource> {
    const { dialect, habits, columns } = await this.surveyAll(inference);
    yield* this.rows(dialect, (_, line) => plainReader(schema, columns, habits, line));
  }

  private rows<Value>(dialect: Dialect, open: OpenReader<Value>): Rows<Value> {
    return tableRows(readText(this.file, this.options.encoding), dialect, this.options, open);
  }

  private habitsFor(headings: readonly string[], { syntax }: Dialect): ColumnHabits[] {
    return habitsOf(distinctHeadings(headings), syntax.delimiter, this.dates, this.options);
  }

  private async surveyAll(inference: Inference): Promise<Survey> {
    const { options } = this;
    // eslint-disable-next-line no-control-regex -- no table has these
    if (/[\0-\x08\x0e-\x19]/.test(this.sample.text.split(/[\r\n]/, 1)[0]))
      throw new Error(
        'It is not a table. For length-delimited Protobuf, pass --proto and --format protobuf.',
      );
    await this.file.keep();
    const dialect = findDialect(this.sample, headerByWidth, options);
    const row = new Guess(inference);
    const columns = new Map<number, ColumnGuess>();
    let habits: ColumnHabits[] = [];
    let unnamed: number[] = [];
    const rows = this.rows(dialect, (headings, line) => {
      if (!options.columns) checkHeadings(headings, line, this.dates);
      habits = this.habitsFor(headings, dialect);
      unnamed = headings.flatMap((heading, i) => (heading.trim() === '' ? i : []));
      const skipsUnnamed = options.columns ?? options['skip-unknown'];
      distinctHeadings(headings).forEach((name, i) => {
        if (skipsUnnamed && headings[i].trim() === '') return;
        columns.set(
          i,
          new ColumnGuess(row.declareMember(name), habits[i], dialect.syntax.delimiter),
        );
      });
      const all = [...columns];
      return {
        columns: [...columns.keys()],
        read(cells, number) {
          inference.line = number;
          for (const [index, column] of all) column.add(cells[index] ?? '');
          return { value: undefined, line: number };
        },
      };
    });
    if ((await countRows(rows)) === 0 && inference.dates) throw noRows();
    for (const index of unnamed) if (columns.get(index)?.isBlank) columns.delete(index);
    for (const [index, column] of columns) {
      try {
        column.finish();
      } catch (error) {
        const name = columnName(index, column.guess.path);
        throw new InputFault((error as Error).message, column.doubtfulLine, name);
      }
    }
    inference.checkTexts(row);
    return { dialect, habits, columns };
  }
}

/** With no names to look for, a file that has no header would lose its first row. */
function checkHeadings(headings: readonly string[], line: number, dates: Dates): void {
  if (/^\s*\[?\s*\{\s*"[^"]*"\s*:/.test(headings[0]))
    throw new InputFault('This looks like JSON, with other text above it. Remove that.', line);
  const value = headings.find((cell) => isNumeric(cell) || dates.learn(cell.trim()) === true);
  if (value !== undefined)
    notice(
      `Line ${line} is read as the header, though it has ${quote(value)}. If the file has none, name its columns with --columns.`,
    );
}
