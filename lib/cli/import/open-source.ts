// Tells a file's format, from its content.
import { CliError, oneOf, type Options } from '../command.js';
import type { Dates } from '../dates.js';
import type { DescMessage } from '../../vendor/descriptors.js';
import { ColumnarSource } from './columnar/source.js';
import { DelimitedSource, looksDelimited } from './delimited.js';
import type { Source } from './infer/source.js';
import type { InputFile } from './input/file.js';
import { sampleOf } from './input/text.js';
import { rowKind } from './json/row.js';
import { JsonFileSource } from './json/source.js';
import { TableSource } from './table/source.js';

const FORMATS = ['json', 'jsonl', 'csv', 'tsv', 'parquet', 'arrow', 'protobuf'] as const;
type Format = (typeof FORMATS)[number];

const FOR_TABLES = ['list-separator', 'guarded', 'first-line'] as const;
const FOR_TEXT = [
  ...FOR_TABLES,
  'rows',
  'encoding',
  'delimiter',
  'quote',
  'columns',
  'decimal',
] as const;

function binaryFormatOf(
  { head, name }: InputFile,
  type: DescMessage | undefined,
): Format | undefined {
  const start = head.toString('latin1', 0, 8);
  // A table could start with these letters, but not with a control character after them.
  // eslint-disable-next-line no-control-regex
  if (/^PAR[1E][\0-\x08\x15\x19]|^PARE.{0,3}[\0-\x08]/s.test(start) || /\.parquet$/i.test(name))
    return 'parquet';
  if (start.startsWith('ARROW1\0') || start.startsWith('\xff\xff\xff\xff')) return 'arrow';
  if (/\.(pb|binpb|protobuf)(\.gz)?$/i.test(name) || (type && looksDelimited(head, type)))
    return 'protobuf';
  return undefined;
}

function refuse(names: readonly (keyof Options)[], format: string, options: Options): void {
  const stray = names.find((name) => options[name] !== undefined);
  if (stray) throw new CliError(`--${stray} does not go with ${format}.`);
}

/** @param type The message that the rows are, if that is known. */
export async function openSource(
  file: InputFile,
  type: DescMessage | undefined,
  dates: Dates,
  options: Options,
): Promise<Source> {
  const given = options.format === undefined ? undefined : oneOf('format', options.format, FORMATS);
  const format = given ?? binaryFormatOf(file, type);
  if (format === 'protobuf' || format === 'parquet' || format === 'arrow') {
    refuse(FOR_TEXT, format[0].toUpperCase() + format.slice(1), options);
    if (format === 'protobuf') return new DelimitedSource(file);
    if (file.head.length === 0) throw new Error('It is empty.');
    // Inference may take a pass of its own.
    if (!type) await file.keep();
    const columns =
      format === 'arrow'
        ? await (await import('./columnar/arrow.js')).openArrow(file)
        : await (await import('./columnar/parquet.js')).openParquet(await file.seekable());
    return new ColumnarSource(columns, dates, options);
  }
  const sample = sampleOf(file, options.encoding);
  if (sample.isWhole && sample.text.trim() === '') throw new Error('It is empty.');
  // eslint-disable-next-line no-control-regex -- RFC 7464 starts each object with a record separator
  if (format?.startsWith('json') ?? /^[\s\x1e]*(\{|\[\s*([{\]"\d[]|$))/.test(sample.text)) {
    refuse(FOR_TABLES, 'JSON', options);
    return new JsonFileSource(file, dates, options);
  }
  if (options.rows !== undefined && !rowKind(options)) refuse(['rows'], 'a table', options);
  return new TableSource(file, sample, dates, options);
}
