// JSON Lines, an array, or an array within a document, as the source of an import.
import type { Options } from '../../command.js';
import type { Dates } from '../../dates.js';
import type { JsonSource } from '../../json-source.js';
import { notice, quote } from '../../output.js';
import type { Fields } from '../../schema/fields.js';
import { namesIn } from '../../schema/json-type.js';
import type { Schema } from '../../schema/schema.js';
import { Guess, type Inference, noRows } from '../infer/guess.js';
import type { Members } from '../infer/shape.js';
import type { Source } from '../infer/source.js';
import type { InputFile } from '../input/file.js';
import { mapBatches, type Rows } from '../input/row.js';
import { readText } from '../input/text.js';
import type { Datum } from '../values/datum.js';
import { Converter } from '../values/messages.js';
import { messageRow, unpackRow } from './messages.js';
import { jsonObjects, type JsonText } from './objects.js';
import { plainRow } from './plain.js';
import { faultAt, rowKind } from './row.js';
import { arrayWithin } from './within.js';

/** A document such as GeoJSON is one row, which is seldom what is meant. */
function noteRowsWithin(only: ReadonlyMap<string, Datum>): void {
  for (const [name, value] of only) {
    if (!Array.isArray(value) || !(value[0] instanceof Map)) continue;
    const path = name.replaceAll('.', '\\.').replace(/^(messages|entries)$/, '.$1');
    notice(
      `The file is one object, and so one row. For a row of each item in ${quote(name)}, pass --rows ${/^[\w.]+$/.test(path) ? path : quote(path)}.`,
      'one row',
    );
  }
}

export class JsonFileSource implements Source {
  readonly unit = 'line';

  constructor(
    private readonly file: InputFile,
    private readonly dates: Dates,
    private readonly options: Options,
  ) {}

  async infer(inference: Inference): Promise<Members> {
    await this.file.keep();
    const row = new Guess(inference);
    let rows = 0;
    let last: Map<string, Datum> | undefined;
    for await (const sources of this.objects()) {
      for (const source of sources) {
        inference.line = source.line;
        rows++;
        last = unpackRow(source, this.options, undefined).object;
        try {
          row.add(last);
        } catch (error) {
          throw faultAt(source, 0, (error as Error).message);
        }
      }
    }
    if (!last) throw noRows();
    if (rows === 1 && this.options.rows === undefined) noteRowsWithin(last);
    inference.checkTexts(row);
    return row.memberShapes();
  }

  messages(schema: Schema): Rows<Fields> {
    const { dates, options } = this;
    const converter = new Converter(schema.registry, dates, options['skip-unknown'] ?? false);
    return mapBatches(this.objects(), messageRow(schema, converter, options));
  }

  json(schema: Schema): Rows<JsonSource> {
    return mapBatches(this.objects(), plainRow(schema, this.options));
  }

  private objects(): AsyncIterable<JsonText[]> {
    const { rows, encoding } = this.options;
    const text = readText(this.file, encoding);
    if (rows === undefined || rowKind(this.options)) return jsonObjects(text);
    return jsonObjects(arrayWithin(text, namesIn(rows.replace(/^\./, ''))));
  }
}
