// --join, --unnest and --compute: the steps that give a row more than its record's fields.
import { type Codec, codec, type Env, type ReadTxn } from '../../index.js';
import { chosenName, CliError, openRaw, type Options, type RawDatabase } from '../command.js';
import { looksLikeText, usualKeyFormat } from '../keys.js';
import { detectedSchema } from '../schema/detect.js';
import { isJsonType, isJsonValue } from '../schema/json-type.js';
import { fieldNamed, itemsOf, leafOf, localPath } from '../schema/paths.js';
import { recordCodecOf, type Schema, storedSchema } from '../schema/schema.js';
import type { DescField, DescMessage } from '../../vendor/descriptors.js';
import { computedOf } from './cel/values.js';
import { itemFilterOf } from './cel/conditions.js';
import { parseRowPath, unnested, virtualField, withFields } from '../schema/row.js';

export const KEY_CODECS = {
  text: codec.string,
  hex: codec.bytes,
  uint32: codec.uint32,
  uint64: codec.uint64,
  tuple: codec.tuple,
};

export interface Join {
  readonly name: string;
  readonly raw: RawDatabase;
  readonly on: readonly string[];
}

/** A transaction sees only the databases that were opened before it began. */
export function openJoins(env: Env, options: Options): Join[] {
  return (options.join ?? []).map((given) => {
    const match = /^\s*([A-Za-z_]\w*)\s*=\s*(.+):([^:]+)$/s.exec(given);
    if (!match) throw new CliError(`--join takes NAME=DB:FIELDS, not ${JSON.stringify(given)}.`);
    const [, name, db, on] = match;
    return { name, raw: openRaw(env, chosenName(env, { db })), on: itemsOf([on]) };
  });
}

export class Steps {
  /** The query's `join`, `unnest` and `compute`. */
  readonly query: { join?: object; unnest?: unknown; compute?: object } = {};
  /** The joined and the computed values. */
  readonly added: DescField[] = [];
  /** The schemas of the joined values, by their names. */
  readonly joined = new Map<string, Schema>();
  /** The row as --where sees it, with its lists whole. */
  whole: DescMessage;
  /** The row as the other options see it, with one item of the list that is unnested. */
  row: DescMessage;

  constructor(env: Env, txn: ReadTxn, type: DescMessage, joins: readonly Join[], options: Options) {
    this.whole = this.row = type;
    const targets = joins.map((join) => this.addJoin(env, txn, join));
    if (options.unnest !== undefined) this.unnest(options.unnest);
    if (options.compute)
      this.query.compute = Object.fromEntries(options.compute.map((each) => this.compute(each)));
    if (joins.length === 0) return;
    // Last, since a join may be on an item or on a computed value.
    this.query.join = Object.fromEntries(
      joins.map(({ name, on }, i) => {
        const paths = on.map((each) => localPath(parseRowPath(this.row, each, 'join')));
        return [name, { from: targets[i], on: paths.length === 1 ? paths[0] : paths }];
      }),
    );
  }

  private add(option: string, field: DescField): void {
    // In JSON, it hides a property of that name.
    const taken = fieldNamed(this.row, field.name);
    if (taken && this.row.fields.includes(taken))
      throw new CliError(`--${option}: the name ${field.name} is taken.`);
    this.added.push(field);
    this.whole = withFields(this.whole, [...this.whole.fields, field]);
    this.row = withFields(this.row, [...this.row.fields, field]);
  }

  private addJoin(env: Env, txn: ReadTxn, { name, raw }: Join): unknown {
    const schema = storedSchema(txn, raw) ?? detectedSchema(env, txn, raw, {}, 'read');
    if (!schema)
      throw new CliError(
        `--join: ${raw.name} has no stored schema. "lmview schema" can store one.`,
      );
    this.add('join', virtualField(name, { message: schema.type }));
    this.joined.set(name, schema);
    const [firstKey] = txn.keys(raw, { limit: 1 });
    const isGuess = isJsonType(schema.type) && !schema.keyFormat && !raw.flags.integerKey;
    // With the wrong format, the join would find nothing, and say nothing.
    if (isGuess && firstKey && !looksLikeText(firstKey))
      throw new CliError(
        `--join: the keys of ${raw.name} are not text. Store their format with "lmview schema --key-format".`,
      );
    const key: Codec<unknown, never> =
      KEY_CODECS[schema.keyFormat ?? usualKeyFormat(raw, firstKey)];
    return env.database(raw.name, { key, value: recordCodecOf(schema), create: false });
  }

  private unnest(given: string): void {
    const list = given.replace(/\.filter\s*\(.*/s, '');
    const path = parseRowPath(this.whole, list.trim(), 'unnest');
    const many = path.filter(({ fieldKind }) => fieldKind === 'list' || fieldKind === 'map');
    const isJson = many.length === 0 && isJsonValue(leafOf(path));
    if (!isJson && many[0] !== leafOf(path))
      throw new CliError(`--unnest takes a list or a map that is not within one, not ${list}.`);
    if (!isJson) this.row = unnested(this.whole, path);
    const item = leafOf(parseRowPath(this.row, list.trim(), 'unnest'));
    this.query.unnest =
      list === given
        ? localPath(path)
        : { path: localPath(path), where: itemFilterOf(given, this.row, item) };
  }

  private compute(given: string): [string, unknown] {
    const match = /^\s*([A-Za-z_]\w*)\s*=(?!=)\s*(.*)$/s.exec(given);
    if (!match) throw new CliError(`--compute takes NAME=CEL, not ${JSON.stringify(given)}.`);
    const [, name, source] = match;
    const { expression, type } = computedOf(name, source, this.row);
    this.add('compute', virtualField(name, type));
    return [name, expression];
  }
}
