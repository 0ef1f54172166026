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
import { checkContent, schemaFor } from '../schema/detect.js';
import { itemsOf, localPath, parsePaths } from '../schema/paths.js';
import { openRecords, SCHEMA_OPTIONS, storedSchema } from '../schema/schema.js';
import { toCell } from './columns.js';
import { parseRowPath } from '../schema/row.js';
import { asTable } from './table.js';

export const create: Command = {
  usage: 'PATH NAME',
  summary: 'Build an index, or go on with its build',
  options: ['db', 'fields', 'columns', 'unique', ...SCHEMA_OPTIONS],
  help: { columns: 'the fields of a column index, in place of --fields' },
  run([path, name], options) {
    const { fields, columns, unique } = options;
    if (!fields === !columns)
      throw new CliError('Name the fields to index, with either --fields or --columns.');
    if (columns && unique) throw new CliError('--unique goes with --fields, and not --columns.');
    return withWritable(path, (env) => {
      const raw = openRaw(env, chosenName(env, options), { create: false });
      const txn = env.beginRead();
      const stored = storedSchema(txn, raw);
      const schema = schemaFor(env, txn, raw, stored, options, 'write');
      if (!stored) checkContent(env, txn, raw, schema);
      txn.end();
      const definition = columns
        ? {
            columns: itemsOf(columns).map((item) =>
              localPath(parseRowPath(schema.type, item, 'columns')),
            ),
          }
        : { fields: parsePaths(schema.type, fields, 'fields').map(localPath), unique };
      const progress = new Progress('Indexed');
      return progress.during(
        openRecords(env, raw, schema).createIndex(name, {
          ...definition,
          onProgress: ({ done }) => progress.reach(done),
        }),
      );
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
      const rows = all.map(({ name, fields, columns, unique, state, entries }) => [
        name,
        columns ? 'columns' : 'tree',
        fields.join(),
        unique ? 'yes' : 'no',
        state,
        toCell(entries),
      ]);
      return printAll(
        asTable(['name', 'kind', 'fields', 'unique', 'state', 'entries'], rows.values()),
      );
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
