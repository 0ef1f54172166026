// The schema that an import writes under: the given one, the stored one, or one inferred from the file.
import type { Env, WriteTxn } from '../../index.js';
import type { DescField, DescMessage } from '../../vendor/descriptors.js';
import { CliError, Exit, oneOf, type Options, type RawDatabase } from '../command.js';
import { Dates } from '../dates.js';
import { KEY_FORMATS, looksLikeText, usualKeyFormat } from '../keys.js';
import { quote } from '../output.js';
import { checkContent, schemaFor } from '../schema/detect.js';
import { isJsonType } from '../schema/json-type.js';
import { withKeyFields } from '../schema/key-fields.js';
import { itemsOf, kindOf, leafOf, scalarOf } from '../schema/paths.js';
import { type Schema, storedSchema, wantsJson } from '../schema/schema.js';
import { Inference } from './infer/guess.js';
import { schemaOf } from './infer/shape.js';
import type { Source } from './infer/source.js';
import { pathsFor } from './table/header.js';
import { typeNameFor } from './values/names.js';

/** The first field of `old` that `type` does not have alike. */
function changedField(
  old: DescMessage,
  type: DescMessage,
  seen = new Set<DescMessage>(),
): DescField | undefined {
  const shapeOf = (field?: DescField): string =>
    [field?.name, field?.fieldKind, field?.scalar].join();
  seen.add(old);
  for (const field of old.fields) {
    const other = type.fields.find(({ number }) => number === field.number);
    if (shapeOf(field) !== shapeOf(other)) return field;
    const inner =
      field.message &&
      other?.message &&
      !seen.has(field.message) &&
      changedField(field.message, other.message, seen);
    if (inner) return inner;
  }
  return undefined;
}

/** Refuses what would make the records that are there read as something else. */
function checkFits(stored: Schema | undefined, schema: Schema): void {
  const changed =
    stored?.type.typeName === schema.type.typeName && changedField(stored.type, schema.type);
  if (changed)
    throw new CliError(
      `This schema changes or lacks the stored one's ${changed.toString()}. If that is meant, set it first with "lmview schema".`,
      Exit.Failed,
    );
  const show = ({ type, keyFormat = 'text', keyFields, compressed }: Schema): string =>
    `${compressed ? 'compressed ' : ''}${type.typeName} under ${keyFormat} keys${keyFields && stored?.keyFields ? ` from ${keyFields.join()}` : ''}`;
  if (!stored || show({ keyFormat: schema.keyFormat, ...stored }) === show(schema)) return;
  throw new CliError(
    `The database holds ${show(stored)}, and not ${show(schema)}. Choose another --db, or change that with "lmview schema".`,
    Exit.Failed,
  );
}

/** An option that would do nothing is refused. */
function checkOptions({ type }: Schema, options: Options): void {
  if (isJsonType(type)) {
    const stray = (['zero-key', 'date-order'] as const).find((name) => options[name] !== undefined);
    if (stray) throw new CliError(`--${stray} goes with Protobuf, and not JSON.`);
    return;
  }
  // The command that has inferred a schema can be run again.
  const stray = itemsOf(options.text).find(
    (name) => !pathsFor(type, name).some((path) => kindOf(scalarOf(leafOf(path))) === 'string'),
  );
  if (stray !== undefined)
    throw new CliError(
      `--text: the schema has no text field ${quote(stray)}, and it settles the types.`,
    );
}

/** Undefined if there is none yet, and no record that an inferred one could misread. */
export function knownSchema(
  env: Env,
  txn: WriteTxn,
  db: RawDatabase,
  options: Options,
): Schema | undefined {
  if (db.flags.dupSort) throw new CliError('A dupSort database takes no import.', Exit.Failed);
  const stored = storedSchema(txn, db);
  const [firstKey] = txn.keys(db, { limit: 1 });
  const isBlank = !stored && !firstKey && db.indexes().length === 0;
  if (isBlank && options.proto === undefined && !wantsJson(options)) return undefined;
  let schema = withKeyFields(schemaFor(env, txn, db, stored, options, 'write'), options);
  checkOptions(schema, options);
  checkContent(env, txn, db, schema);
  if (db.flags.integerKey && firstKey)
    schema = { ...schema, keyFormat: usualKeyFormat(db, firstKey) };
  if (isJsonType(schema.type) && firstKey && !schema.keyFormat) {
    if (!looksLikeText(firstKey))
      throw new CliError("The database's keys are not text. Name their format with --key-format.");
    schema = { ...schema, keyFormat: 'text' };
  }
  if (firstKey) checkFits(stored, schema);
  return schema;
}

/** @param dates Undefined for values that are stored as JSON. */
export function inferenceFor(options: Options, dates: Dates | undefined): Inference {
  const keys = itemsOf(options.key);
  const format = options['key-format'];
  // As text, 1.10 is another key than 1.1.
  const texts = [...itemsOf(options.text), ...(dates && format === 'text' ? keys : [])];
  return new Inference(new Set(texts), keys.length === 1 ? keys[0] : undefined, dates);
}

export async function inferredSchema(
  source: Source,
  db: RawDatabase,
  dates: Dates,
  options: Options,
): Promise<Schema> {
  const {
    type = typeNameFor(/^[a-z]/i.test(db.name ?? '') ? (db.name as string) : 'row'),
    'key-format': keyFormat,
  } = options;
  if (!/^(?!google\.)[A-Za-z]\w*(\.[A-Za-z]\w*)*$/.test(type))
    throw new CliError(`--type takes a name such as shop.Order, not ${quote(type)}.`);
  const schema = {
    ...schemaOf(type, await source.infer(inferenceFor(options, dates))),
    keyFormat: keyFormat === undefined ? undefined : oneOf('key-format', keyFormat, KEY_FORMATS),
    compressed: options.compressed,
  };
  return withKeyFields(schema, options);
}
