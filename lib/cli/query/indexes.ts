// The commands on indexes.
import {
  chosenName,
  CliError,
  type Command,
  Exit,
  openRaw,
  withReadOnly,
  withWritable,
} from '../command.js';
import { print, printAll, Progress, toJsonLine } from '../output.js';
import { explainUnique } from '../records/unique.js';
import { checkContent, schemaFor } from '../schema/detect.js';
import { itemsOf, localPath } from '../schema/paths.js';
import { openRecords, SCHEMA_OPTIONS, storedSchema } from '../schema/schema.js';
import { toCell } from './columns.js';
import { parseRowPath } from '../schema/row.js';
import { asTable } from './table.js';

const GUESSED_PLAIN =
  'lmview: No value is compressed, so this index is for codec.json. If a program writes with ' +
  'codec.compressed, drop the index and create it with --compressed, or it will refuse its large values.\n';

export const create: Command = {
  usage: 'PATH NAME',
  summary: 'Build an index, or go on with its build',
  options: ['db', 'fields', 'columns', 'words', 'unique', 'ignore-case', ...SCHEMA_OPTIONS],
  help: {
    columns: 'the fields of a column index, in place of --fields',
    words: 'the fields of a word index, in place of --fields',
  },
  run([path, name], options) {
    const kinds = (['fields', 'columns', 'words'] as const).filter((kind) => options[kind]);
    if (kinds.length !== 1)
      throw new CliError(
        'Name the fields to index, with either --fields or --columns, or with --words.',
      );
    const [kind] = kinds;
    const stray = (['unique', 'ignore-case'] as const).find((name) => options[name]);
    if (stray && kind !== 'fields')
      throw new CliError(`--${stray} goes with --fields, and not --${kind}.`);
    return withWritable(path, async (env) => {
      const raw = openRaw(env, chosenName(env, options), { create: false });
      const txn = env.beginRead();
      const stored = storedSchema(txn, raw);
      const schema = schemaFor(env, txn, raw, stored, options, 'write');
      if (!stored) checkContent(env, txn, raw, schema);
      const isGuess = !stored && !options.as && !options.proto && raw.indexes().length === 0;
      if (isGuess && !schema.compressed) process.stderr.write(GUESSED_PLAIN);
      txn.end();
      const paths = itemsOf(options[kind]).map((item) =>
        localPath(parseRowPath(schema.type, item, kind)),
      );
      const mode = options['ignore-case'] ? ('insensitive' as const) : undefined;
      const definition = {
        fields: { fields: paths, unique: options.unique, mode },
        columns: { columns: paths },
        words: { words: paths },
      }[kind];
      const progress = new Progress('Indexed');
      try {
        await progress.during(
          openRecords(env, raw, schema).createIndex(name, {
            ...definition,
            onProgress: ({ done }) => progress.reach(done),
          }),
        );
      } catch (error) {
        if (!options.unique) throw error;
        const index = { fields: paths, mode };
        throw env.read((txn) => explainUnique(error, { txn, db: raw, schema, index }));
      }
    });
  },
};

export const drop: Command = {
  usage: 'PATH NAME',
  summary: 'Remove an index',
  options: ['db'],
  run: ([path, name], options) =>
    withWritable(path, async (env) => {
      if (await openRaw(env, chosenName(env, options), { create: false }).dropIndex(name)) return;
      throw new CliError(`There is no index ${JSON.stringify(name)}.`, Exit.Failed);
    }),
};

export const list: Command = {
  usage: 'PATH',
  summary: "Show a database's indexes",
  options: ['db', 'json', 'no-lock'],
  run: ([path], options) =>
    withReadOnly(path, options, (env) => {
      const indexes = openRaw(env, chosenName(env, options)).indexes();
      if (options.json) return print(toJsonLine(indexes));
      const all = indexes.flatMap((index) => [index, index.replacement ?? []].flat());
      const kinds = all.map(({ columns, words, mode }) =>
        columns ? 'columns' : words ? 'words' : mode ? 'tree, any case' : 'tree',
      );
      // Scripts read the table of plain trees by its columns, so that one has no more of them.
      const kind = (cell: string): string[] =>
        kinds.every((each) => each === 'tree') ? [] : [cell];
      const rows = all.map(({ name, fields, unique, state, entries }, i) => [
        name,
        ...kind(kinds[i]),
        fields.join(),
        unique ? 'yes' : 'no',
        state,
        toCell(entries),
      ]);
      const header = ['name', ...kind('kind'), 'fields', 'unique', 'state', 'entries'];
      return printAll(asTable(header, rows.values()));
    }),
};

export const verify: Command = {
  usage: 'PATH [NAME]',
  summary: 'Compare an index, or each, with the records',
  options: ['db', 'no-lock'],
  run: ([path, ...given], options) =>
    withReadOnly(path, options, async (env) => {
      const db = openRaw(env, chosenName(env, options));
      const names = given.length > 0 ? given : db.indexes().map(({ name }) => name);
      if (names.length === 0) throw new CliError('The database has no index.', Exit.Failed);
      const results = await Promise.all(
        names.map(async (name) => ({ name, ...(await db.verifyIndex(name)) })),
      );
      await printAll(
        asTable(
          ['name', 'missing', 'extra'],
          results
            .map(({ name, missing, extra }) => [name, toCell(missing), toCell(extra)])
            .values(),
        ),
      );
      if (results.some(({ missing, extra }) => missing + extra > 0))
        throw new CliError(
          'An index differs from its records. Drop it, and create it again.',
          Exit.Failed,
        );
    }),
};
